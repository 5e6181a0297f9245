"""The prior, a mixture of normals: what it makes of a noisy estimate, and how it is learnt.

The shares maximise the estimates' marginal log-likelihood with pseudo-counts, less a family's
cost times its share outside the point mass. That is concave.
"""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from pyising._kernels.posterior.loops cimport Factor, factor_in, factor_room, padded, routines

import numpy as np


cdef class Mixture:
    """A family's shares before `first_free` stay as given. Component 0 is the point mass."""

    def __init__(self, centre, sd, shares, pseudo_counts, costs, first_free):
        normals = np.zeros((2, padded(len(centre))))
        normals[:, :len(centre)] = centre, np.square(sd)
        self.centre, self.spread = normals
        self._shares = self.shares = np.array(shares, float, order="C")
        self.pseudo_counts, self.first_free = pseudo_counts, first_free.astype(np.intc)
        self.size, self.costs = len(centre), costs
        self.tallies = np.zeros((len(shares), self.size + 1, padded(self.size)))
        self.room = np.zeros(factor_room(self.size) + 5 * padded(self.size))

    def shrink(self, const int[::1] family, const double[::1] estimate, const double[::1] variance):
        """3 × estimates: the posterior mean and variance, and the slab's Bayes factor."""
        cdef double[:, ::1] out = np.empty((3, len(family)))
        cdef double[::1] density = np.empty(self.size)
        cdef double slab, share
        cdef Moments found
        cdef Py_ssize_t i
        cdef int c
        with nogil:
            for i in range(family.shape[0]):
                self.densities(estimate[i], variance[i], &density[0])
                found = self.moments(family[i], estimate[i], variance[i], &density[0])
                slab = share = 0
                for c in range(1, self.size):
                    slab += self._shares[family[i], c] * density[c]
                    share += self._shares[family[i], c]
                out[0, i], out[1, i] = found.mean, found.variance
                out[2, i] = slab / max(share, 1e-300) / density[0]
        return np.asarray(out)

    def likelihoods(self, const double[::1] estimate, const double[::1] variance):
        """Estimates × components, each row up to a factor."""
        cdef double[:, ::1] table = np.empty((len(estimate), self.size))
        cdef Py_ssize_t i
        with nogil:
            for i in range(table.shape[0]):
                self.densities(estimate[i], variance[i], &table[i, 0])
        return np.asarray(table)

    def learn(self, const int[::1] family, const double[::1] count, const double[:, ::1] table):
        """Fit the shares to rows of `likelihoods`, each standing for `count` estimates."""
        cdef Py_ssize_t i
        cdef int _step
        with nogil:
            for _step in range(50):
                for i in range(table.shape[0]):
                    self.tally(family[i], count[i], &table[i, 0])
                if self.improve() < 1e-2:
                    break

    cdef void densities(self, double estimate, double variance, double* out) noexcept nogil:
        cdef double* room = &self.room[0]
        routines().normals(self.size, &self.centre[0], &self.spread[0], estimate, variance, room,
                           room + padded(self.size))
        memcpy(out, room, self.size * sizeof(double))

    cdef Moments moments(self, int family, double estimate, double variance,
                         const double* density) noexcept nogil:
        cdef double total = 0, first = 0, second = 0, weight, trust, mean
        cdef int c
        for c in range(self.size):
            weight = self._shares[family, c] * density[c]
            trust = self.spread[c] / (variance + self.spread[c])
            mean = self.centre[c] + trust * (estimate - self.centre[c])
            total += weight
            first += weight * mean
            second += weight * (mean * mean + trust * variance)
        mean = first / total
        return Moments(mean, max(second / total - mean * mean, 0.0))

    cdef void tally(self, int family, double count, const double* density) noexcept nogil:
        """Add to the gradient, in the last row, and the Hessian in the shares' relative moves."""
        cdef int size = self.size, stride = padded(size), a
        cdef double* chance = &self.room[0]
        cdef double total = 0
        if self.first_free[family] >= size:
            return
        for a in range(size):
            chance[a] = self._shares[family, a] * density[a]
            total += chance[a]
        total = 1 / total
        for a in range(stride):
            chance[a] = chance[a] * total if a < size else 0
        routines().add_outer(size, count, chance, &self.tallies[family, 0, 0], stride)

    cdef double improve(self) noexcept nogil:
        """A Newton step from the tallies, which it clears. Returns the largest relative move."""
        cdef int size = self.size, stride = padded(size), family, first, a
        cdef Factor factor = factor_in(&self.room[0], size)
        cdef double* extra = &self.room[factor_room(size)]
        cdef double* ascent = extra + stride
        cdef double* balance = ascent + stride
        cdef double* table
        cdef double* shares
        cdef double largest = 0, gain, cost, fall
        for family in range(self._shares.shape[0]):
            table, shares = &self.tallies[family, 0, 0], &self._shares[family, 0]
            first = self.first_free[family]
            if first >= size:
                continue
            for a in range(size):
                extra[a] = self.pseudo_counts[a] if a >= first else 1e100
                table[size * stride + a] += self.pseudo_counts[a]
            table[size * stride] += self.costs[family] * shares[0]
            routines().solve(&factor, table, extra, table + size * stride, ascent, balance + stride)
            routines().solve(&factor, table, extra, shares, balance, balance + stride)
            gain = cost = fall = 0
            for a in range(first, size):
                gain += shares[a] * ascent[a]
                cost += shares[a] * balance[a]
            for a in range(first, size):
                ascent[a] -= balance[a] * gain / cost
                fall = max(fall, -ascent[a])
                largest = max(largest, fabs(ascent[a]))
            for a in range(first, size):
                shares[a] *= 1 + ascent[a] * 0.7 / max(fall, 0.7)
            memset(table, 0, (size + 1) * stride * sizeof(double))
        return largest
