cdef struct Moments:
    double mean
    double variance


cdef class Mixture:
    cdef readonly object shares
    cdef int size
    cdef const double[::1] centre, spread, pseudo_counts, costs
    cdef const int[::1] first_free
    cdef double[:, ::1] _shares
    cdef double[:, :, ::1] tallies
    cdef double[::1] room

    cdef void densities(self, double estimate, double variance, double* out) noexcept nogil
    cdef Moments moments(self, int family, double estimate, double variance,
                         const double* density) noexcept nogil
    cdef void tally(self, int family, double count, const double* density) noexcept nogil
    cdef double improve(self) noexcept nogil
