from pyising._kernels.common.parallel cimport Watch
from pyising._kernels.posterior.columns cimport Columns
from pyising._kernels.posterior.loops cimport Response


cdef class Losses:
    cdef readonly Columns columns
    cdef readonly int threads
    cdef readonly object free, thresholds
    cdef Watch watch
    cdef const unsigned char[:, ::1] _x
    cdef const float[::1] _weights
    cdef const int[::1] _free
    cdef const float[:, ::1] _scores
    cdef double[:, ::1] _thresholds
    cdef float[:, ::1] _offsets
    cdef bint _has_offsets
    # One row a thread.
    cdef float[:, ::1] _links
    cdef float[:, ::1] _lanes
    cdef double[:, ::1] _room
    # The arguments of the tasks that are running.
    cdef const float[:, ::1] _slopes
    cdef double[:, ::1] _energies

    cdef float* start_link(self, int node, int thread) noexcept nogil
    cdef const float* fit(self, int node, int thread, double tol, double* gradient,
                          double* curvature, int stride) noexcept nogil
    cdef void add_slopes(self, int node, float* link) noexcept nogil
    cdef void settle(self, int node, int thread) noexcept nogil
