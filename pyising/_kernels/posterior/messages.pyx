"""Expectation propagation: each coefficient hears from its two nodes and from the prior.

A sweep updates all nodes at once from the last sweep's messages, so neither the order of the
items nor the number of threads matters. It has converged when the nodes and the prior agree on
every mean within `tol`, and no node has drifted from its expansion by five times that.

Near-copies of an item can pass an edge back and forth for ever, through their variances. So after
`FREE_SWEEPS` the precisions of the prior's messages cool to a halt, and the means settle.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from pyising._kernels.common.parallel cimport Watch, count_step, end_steps
from pyising._kernels.posterior.mixture cimport Mixture, Moments
from pyising._kernels.posterior.quadratics cimport Quadratics

import numpy as np

# The prior's message keeps this much precision, so that every node's system is definite.
cdef double LEAST_PRECISION = 0.1
cdef double LEAST_VARIANCE = 1e-7
cdef double NODE_PACE = 0.75
cdef int FREE_SWEEPS = 30
cdef double COOLING = 0.9


cdef class Messages:
    """Coefficient e fills `slots[e]`, two of those of `quadratics`.

    An effect on a threshold names one slot twice: it lies in one loss, which must not be halved.
    `background` is the family, count and likelihoods of estimates that only inform the shares,
    or None to leave the shares alone.
    """

    cdef readonly object estimate, variance, mean
    cdef readonly double change
    cdef readonly int sweeps
    cdef Quadratics quadratics
    cdef Mixture mixture
    cdef const int64_t[:, ::1] slots
    cdef const int[::1] family, other_family
    cdef const double[::1] other_count
    cdef const double[:, ::1] other_density
    cdef double[::1] _estimate, _variance, _mean, precision, shift
    cdef double[::1] prior_precision, prior_shift, pace, last_gap
    cdef double[:, ::1] density
    cdef bint learns
    cdef double warmth

    def __init__(self, Quadratics quadratics, Mixture mixture, slots, family, estimate, variance,
                 background):
        self.quadratics, self.mixture, self.slots, self.family = quadratics, mixture, slots, family
        self._estimate = self.estimate = estimate.copy()
        self._variance = self.variance = variance.copy()
        self._mean = self.mean = np.zeros(len(slots))
        self.prior_precision, self.prior_shift, self.last_gap = np.zeros((3, len(slots)))
        self.pace = np.ones(len(slots))
        self.precision, self.shift = np.zeros((2, quadratics.at.shape[0]))
        self.density = mixture.likelihoods(estimate, variance)
        self.learns, self.change, self.warmth = background is not None, INFINITY, 1
        if self.learns:
            self.other_family, self.other_count, self.other_density = background
        cdef Py_ssize_t e
        cdef int side
        with nogil:
            for e in range(self.slots.shape[0]):
                for side in range(2):
                    self.precision[self.slots[e, side]] = 0.5 / self._variance[e]
                    self.shift[self.slots[e, side]] = 0.5 * self._estimate[e] / self._variance[e]
                self._hear_prior(e)

    def converge(self, double tol, int most_sweeps, progress):
        """Sweep until the messages have converged, and return whether they did."""
        cdef Watch* watch = &self.quadratics.losses.watch
        cdef bint converged = False
        with nogil:
            while not converged and self.sweeps < most_sweeps:
                converged = self._sweep(tol)
                count_step(watch, progress)
        end_steps(watch)
        return converged

    cdef bint _sweep(self, double tol) noexcept nogil:
        cdef double drift = self.quadratics.update(self.change, 5 * tol)
        cdef Py_ssize_t e
        self._hear_nodes()
        if self.learns:
            self._learn()
        self.sweeps, self.change = self.sweeps + 1, 0
        self.warmth = COOLING ** <double>max(self.sweeps - FREE_SWEEPS, 0)
        for e in range(self.slots.shape[0]):
            self.change = max(self.change, self._hear_prior(e))
        return self.change <= tol and drift <= 5 * tol

    cdef void _hear_nodes(self) noexcept nogil:
        cdef double pace = NODE_PACE if self.sweeps else 1
        cdef Py_ssize_t s, e, a, b
        for s in range(self.precision.shape[0]):
            self.precision[s] += pace * (self.quadratics.precision[s] - self.precision[s])
            self.shift[s] += pace * (self.quadratics.shift[s] - self.shift[s])
        for e in range(self.slots.shape[0]):
            a, b = self.slots[e, 0], self.slots[e, 1]
            self._variance[e] = 1 / (self.precision[a] + self.precision[b])
            self._estimate[e] = (self.shift[a] + self.shift[b]) * self._variance[e]
            self.mixture.densities(self._estimate[e], self._variance[e], &self.density[e, 0])

    cdef void _learn(self) noexcept nogil:
        cdef Py_ssize_t e
        for e in range(self.slots.shape[0]):
            self.mixture.tally(self.family[e], 1, &self.density[e, 0])
        for e in range(self.other_count.shape[0]):
            self.mixture.tally(self.other_family[e], self.other_count[e], &self.other_density[e, 0])
        self.mixture.improve()

    cdef double _hear_prior(self, Py_ssize_t e) noexcept nogil:
        """Move the moments towards the mixture's, and return the nodes' distance from it."""
        cdef double information = 1 / self._variance[e], shift = self._estimate[e] * information
        cdef Moments target = self.mixture.moments(
            self.family[e], self._estimate[e], self._variance[e], &self.density[e, 0]
        )
        cdef double variance = 1 / (self.prior_precision[e] + information)
        cdef double mean = (self.prior_shift[e] + shift) * variance, gap = target.mean - mean
        cdef double pace = 1, distance = 0
        cdef Py_ssize_t slot, other
        cdef int side
        if self.sweeps:
            # A coefficient that swings back and forth slows down, and recovers once it stops.
            if gap * self.last_gap[e] < 0:
                self.pace[e] = max(0.7 * self.pace[e], 0.02)
            else:
                self.pace[e] = min(1.3 * self.pace[e], max(self.warmth, 0.3))
            pace, self.last_gap[e] = self.pace[e], gap
        target.variance = min(
            max(target.variance, LEAST_VARIANCE * min(self._variance[e], 1.0)),
            1 / (information + LEAST_PRECISION),
        )
        variance += pace * self.warmth * (target.variance - variance)
        mean += pace * gap
        self.prior_precision[e] = 1 / variance - information
        self.prior_shift[e] = mean / variance - shift
        self._mean[e] = target.mean
        for side in range(2):
            slot, other = self.slots[e, side], self.slots[e, 1 - side]
            self.quadratics.cavity_precision[slot] = self.prior_precision[e] + self.precision[other]
            self.quadratics.cavity_shift[slot] = self.prior_shift[e] + self.shift[other]
            distance = max(distance, fabs(self.quadratics.mean[slot] - target.mean))
        # With very many rows, a distance must also be small beside the standard error.
        return distance * max(1.0, sqrt(information) / 20)
