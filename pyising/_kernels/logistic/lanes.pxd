from libc.stdint cimport int32_t

from pyising._kernels.common.loops cimport Digits
from pyising._kernels.common.parallel cimport Watch
from pyising._kernels.logistic.digits cimport DigitRows


cdef class Lanes:
    cdef DigitRows rows
    cdef const Digits* digits
    cdef int count, threads
    cdef Watch* watch
    # The columns of the digits, padding included. The intercept comes after them.
    cdef int columns
    # Panel × column × lane: the slopes, the weight of the rows whose response is 0, and the
    # gradient with the loss's nonlinear part after it.
    cdef double[:, :, ::1] slopes, zeros, gradient
    # The same for each part of the rows.
    cdef double[:, :, :, ::1] sums
    # One row a thread.
    cdef double[:, ::1] scratch
    cdef int32_t[:, ::1] counts
    # The panels of the job in hand.
    cdef int[::1] queue

    cdef int open(self, DigitRows rows, const int[::1] responses, int threads,
                  Watch* watch) except -1
    cdef object gram_room(self, int count)
    cdef void sum_queue(self, int queued) noexcept nogil
    cdef void sum_panel(self, int panel, int thread) noexcept nogil
    cdef void gram(self, int panel, int thread, int32_t* gram, double* units) noexcept nogil
    cdef void sum_part(self, int panel, int part, int thread) noexcept nogil
    cdef void _add_parts(self, int panel) noexcept nogil
