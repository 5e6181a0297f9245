# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Coordinate descent on a dense J: the peer in covariance_speed.py."""

from libc.math cimport copysign, fabs, fmax
from scipy.linalg.cython_blas cimport daxpy, ddot


cdef inline double shrink(double pull, double penalty) noexcept:
    return copysign(fmax(fabs(pull) - penalty, 0), pull)


def plain_sweep(double[:, ::1] j, double[::1] penalty, double[::1] w):
    """The paper's equation (23) for each weight in turn. Returns the largest move."""
    cdef int size = len(w), one = 1, i
    cdef double largest = 0, new
    for i in range(size):
        new = j[i, i] * (1 + w[i]) - ddot(&size, &j[i, 0], &one, &w[0], &one)
        new = shrink(new, penalty[i]) / j[i, i]
        largest = fmax(largest, fabs(new - w[i]) / fmax(1, fabs(new)))
        w[i] = new
    return largest


def tracking_sweep(double[:, ::1] j, double[::1] penalty, double[::1] w, double[::1] pull):
    """The same, keeping `pull` = diag(J) − Jw, so that a weight that stays zero costs O(1)."""
    cdef int size = len(w), one = 1, i
    cdef double largest = 0, step
    for i in range(size):
        if w[i] == 0 and fabs(pull[i]) <= penalty[i]:
            continue
        step = w[i] - shrink(pull[i] + j[i, i] * w[i], penalty[i]) / j[i, i]
        daxpy(&size, &step, &j[i, 0], &one, &pull[0], &one)
        w[i] -= step
        largest = fmax(largest, fabs(step) / fmax(1, fabs(w[i])))
    return largest
