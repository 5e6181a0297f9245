from libc.stdint cimport int64_t

from pyising._kernels.exact.pairwise cimport Pairwise

cdef enum:
    # No machine holds the tables of a wider separator, so the search stops there.
    MAX_WIDTH = 39


cdef class Elimination:
    # False if the search met MAX_WIDTH, and then the arrays mean nothing.
    cdef bint complete
    # The sum over nodes of 2 ** width, and the largest width.
    cdef double entries
    cdef Py_ssize_t widest
    cdef int64_t[::1] order
    # For each node, the size of its separator: the neighbours it has when it is eliminated.
    cdef int64_t[::1] width
    cdef int64_t[:, ::1] separator


cdef Elimination best_elimination(Pairwise graph)
