cimport cython

from pyising._kernels.exact.buckets cimport Bucket
from pyising._kernels.exact.pairwise cimport Inference


@cython.final
cdef class JunctionTree(Inference):
    # Nodes in the largest clique, entries in all tables (the cost of a pass), and their bytes.
    cdef readonly Py_ssize_t clique_size, entries, table_bytes
    cdef Bucket* buckets
    cdef object storage
    # A table a bucket, over its separator. `chance` is P(node = 1 | separator). `message` holds
    # messages after `evaluate`, and the separator's distribution after moments are taken.
    cdef double* chance
    cdef double* message
    cdef double* weighted
    # One clique's table, in halves: its node off, and on.
    cdef double* off
    cdef double* on
    cdef double[::1] crossing

    cdef bint needs_logarithms(self) noexcept nogil
    cdef double eliminate(self, const Bucket* bucket, bint logarithms) noexcept nogil
    cdef double descend(self, Py_ssize_t index, double* tables, double* edges) noexcept nogil
    cdef double distribute(
        self, const Bucket* bucket, double* tables, Py_ssize_t before, double* edges
    ) noexcept nogil
    cdef double ascend(self, Py_ssize_t child, const double* expected) noexcept nogil
    cdef int pair_with(self, Py_ssize_t source, double* pairs) except -1 nogil
