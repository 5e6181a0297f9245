from libc.stdint cimport uint64_t

from pyising._blocks cimport Node
from pyising._parallel cimport Watch
from pyising._rows cimport Data, Rows


cdef struct Candidate:
    # A threshold's slope has `second == first`.
    int first
    int second
    int term
    float score


cdef class Screen:
    cdef Rows rows
    cdef const Data* data
    cdef Node** nodes
    cdef Watch* watch
    cdef bint joint
    cdef int threads
    cdef double offset
    # Node × term × column. Column p is the threshold; a bar is a weight over λ, or infinite.
    cdef float[:, :, ::1] gradient
    cdef float[:, :, ::1] bars
    # Term × column: each feature's mean and standard deviation.
    cdef double[:, ::1] mean
    cdef double[:, ::1] spread
    cdef float[:, ::1] rough_mean
    cdef float[:, ::1] rough_spread
    cdef float[::1] margin
    # One entry a node. `lam` is NaN for a node that is not being solved.
    cdef double[::1] lam
    cdef float[::1] drift
    cdef float[::1] shift
    cdef int[::1] stale
    cdef int[::1] queue
    cdef int queued
    cdef int[::1] found
    cdef float[::1] weights
    cdef uint64_t[:, ::1] words
    cdef float[:, ::1] residuals
    cdef float[:, ::1] partial
    cdef double[:, ::1] sums
    cdef Candidate* candidates
    cdef int count
    cdef int room

    cdef void attach(self, Node** nodes, Watch* watch) noexcept nogil
    cdef int column(self, int first, int second) noexcept nogil
    cdef double estimate(self, int first, int second, int term) noexcept nogil
    cdef bint is_open(self, int first, int second, int term) noexcept nogil
    cdef void set_bar(self, int first, int second, int term, double bar) noexcept nogil
    cdef void refresh(self, bint everything) noexcept nogil
    cdef void collect(self, double share_of_bar, bint refreshed_only) noexcept nogil
    cdef bint propose(self, int first, int second, int term, double score) noexcept nogil
    cdef int _scan(self, int node, int term, double lam, bint bounded) noexcept nogil
    cdef double _reach(self, int node, int column, int term) noexcept nogil
    cdef void _multiply(self, int tile, int thread) noexcept nogil
