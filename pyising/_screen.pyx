"""Finds the coefficients outside the working set that violate their optimality condition.

The gradient of every pair is one matrix product, kept in single precision. A node's row is
recomputed only when Cauchy–Schwarz cannot rule out that one of its pairs has reached its bar.
Near-ties count as violations, so that the working set decides them in double precision.
"""

from libc.math cimport INFINITY, fabs, isnan, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from pyising._blocks cimport Node
from pyising._loops cimport LANES, Lane, loops
from pyising._parallel cimport Watch, for_each, grow
from pyising._rows cimport Rows
from pyising._tables cimport Table, residual_lane

import numpy as np

# The product's sums are at most 56 roundings deep, and residuals total at most `share`.
cdef double ROUNDING = 56 * 6e-8


cdef class Screen:
    def __init__(self, Rows rows, bint joint, double offset, int threads):
        self.rows, self.data = rows, &rows.data
        self.joint, self.offset = joint, offset
        cdef int nodes = self.data.nodes, terms = self.data.terms + 1, width = (nodes + 8) & ~7
        cdef double share = 0.5 if joint else 1.0
        self.threads = threads = min(threads, (nodes * terms + LANES - 1) // LANES)
        self.gradient = np.zeros((nodes, terms, width), np.float32)
        self.bars = np.full((nodes, terms, width), np.inf, np.float32)
        mean, spread = _moments(rows, offset, width)
        self.mean, self.spread = mean, spread
        self.rough_mean, self.rough_spread = np.abs(mean, dtype="f"), spread.astype("f")
        self.margin = (ROUNDING * share * np.hypot(mean[:, nodes], spread[:, nodes])).astype("f")
        self.lam = np.full(nodes, np.nan)
        self.drift, self.shift = np.zeros((2, nodes), np.float32)
        self.stale, self.queue, self.found = np.zeros((3, width), np.intc)
        self.weights = np.multiply(rows.weights, share, dtype=np.float32)
        self.words = np.ascontiguousarray(rows.bits.T)
        self.residuals = np.empty((threads, LANES * (2 * self.data.stride + 16)), np.float32)
        self.partial = np.empty((threads, LANES * (nodes + 1)), np.float32)
        self.sums = np.empty((threads, LANES * (nodes + 1)))

    def __dealloc__(self):
        free(self.candidates)

    cdef void attach(self, Node** nodes, Watch* watch) noexcept nogil:
        self.nodes, self.watch = nodes, watch

    cdef int column(self, int first, int second) noexcept nogil:
        return self.data.nodes if second == first else second

    cdef double estimate(self, int first, int second, int term) noexcept nogil:
        """The gradient when it was last computed."""
        cdef double gradient = self.gradient[first, term, self.column(first, second)]
        if self.joint and first != second:
            gradient += self.gradient[second, term, first]
        return gradient

    cdef bint is_open(self, int first, int second, int term) noexcept nogil:
        return self.bars[first, term, self.column(first, second)] < INFINITY

    cdef void set_bar(self, int first, int second, int term, double bar) noexcept nogil:
        # A joint gradient can pass its bar only if one of its two parts passes half of it.
        if self.joint and first != second:
            self.bars[first, term, second] = self.bars[second, term, first] = bar / 2
        else:
            self.bars[first, term, self.column(first, second)] = bar

    cdef void refresh(self, bint everything) noexcept nogil:
        """Mark the nodes that may have a violation, and recompute their gradients."""
        cdef int nodes = self.data.nodes, terms = self.data.terms + 1, j, k, term, hit
        cdef double reach, work = 0
        cdef Table* table
        for j in range(nodes):
            self.stale[j] = everything and not isnan(self.lam[j])
            if not isnan(self.lam[j]) and self.nodes[j].drifted:
                work += 4 * self.nodes[j].table.regression.size
        for_each(_drift_task, <void*>self, nodes, work, self.threads, self.watch)
        for j in range(0 if everything else nodes):
            for term in range(0 if isnan(self.lam[j]) else terms):
                for hit in range(self._scan(j, term, self.lam[j], True)):
                    k = self.found[hit]
                    if not self.joint or k == nodes:
                        self.stale[j] = True
                    elif not (self.stale[j] and self.stale[k]):
                        reach = fabs(self.estimate(j, k, term))
                        reach += self._reach(j, k, term) + self._reach(k, j, term)
                        if reach >= 2 * self.lam[j] * self.bars[j, term, k]:
                            self.stale[j] = self.stale[k] = True
        self.queued = 0
        for j in range(nodes):
            if self.stale[j] and (self.drift[j] or self.shift[j]):
                table = &self.nodes[j].table
                memcpy(table.reference, table.regression.prob,
                       table.regression.size * sizeof(double))
                self.drift[j] = self.shift[j] = 0
                self.queue[self.queued] = j
                self.queued += 1
        work = <double>self.queued * terms * self.data.stride * (4 + nodes / 16.0)
        for_each(_product_task, <void*>self, (self.queued * terms + LANES - 1) // LANES, work,
                 self.threads, self.watch)

    cdef void collect(self, double share_of_bar, bint refreshed_only) noexcept nogil:
        """List as candidates the coefficients whose known gradient passes that share of its bar.

        A joint pair may be listed twice.
        """
        cdef int nodes = self.data.nodes, j, k, term, hit
        cdef double bar, size, sides
        self.count = 0
        for j in range(nodes):
            if isnan(self.lam[j]) or refreshed_only and not self.stale[j]:
                continue
            for term in range(self.data.terms + 1):
                for hit in range(self._scan(j, term, share_of_bar * self.lam[j], False)):
                    k = self.found[hit]
                    sides = 2 if self.joint and k < nodes else 1
                    bar = sides * share_of_bar * self.lam[j] * self.bars[j, term, k]
                    k = j if k == nodes else k
                    size = fabs(self.estimate(j, k, term)) + sides * self.margin[term]
                    if size >= bar and not self.propose(j, k, term, size / bar):
                        return

    cdef bint propose(self, int first, int second, int term, double score) noexcept nogil:
        cdef size_t old = self.room * sizeof(Candidate)
        if self.count == self.room:
            if not grow(&self.candidates, old, 2 * old + 64 * sizeof(Candidate), self.watch):
                return False
            self.room = 2 * self.room + 64
        if self.joint and first > second:
            first, second = second, first
        self.candidates[self.count] = Candidate(first, second, term, score)
        self.count += 1
        return True

    cdef int _scan(self, int node, int term, double lam, bint bounded) noexcept nogil:
        return loops.exceeding(
            self.bars.shape[2], &self.gradient[node, term, 0], &self.bars[node, term, 0],
            &self.rough_spread[term, 0], &self.rough_mean[term, 0], lam, self.margin[term],
            self.drift[node] * bounded, self.shift[node] * bounded, &self.found[0],
        )

    cdef double _reach(self, int node, int column, int term) noexcept nogil:
        return (
            self.margin[term]
            + self.drift[node] * self.spread[term, column]
            + self.shift[node] * fabs(self.mean[term, column])
        )

    cdef void _multiply(self, int tile, int thread) noexcept nogil:
        """The gradients of up to LANES pairs of a queued node and a term."""
        cdef int terms = self.data.terms + 1, nodes = self.data.nodes, lane, job, k
        cdef int used = min(<int>LANES, self.queued * terms - tile * LANES)
        cdef Lane lanes[LANES]
        cdef double* sums = &self.sums[thread, 0]
        cdef float* values = &self.residuals[thread, 0]
        cdef float* gradient
        cdef Table* table
        cdef double base
        memset(lanes, 0, sizeof(lanes))
        for lane in range(used):
            job = tile * LANES + lane
            table = &self.nodes[self.queue[job // terms]].table
            lanes[lane] = residual_lane(table, job % terms, values)
            values += 2 * table.patterns if table.cell != NULL else self.data.stride + 16
        loops.product(lanes, used, &self.weights[0], &self.words[0, 0], self.words.shape[0],
                      nodes + 1, &self.partial[thread, 0], sums)
        for lane in range(used):
            job = tile * LANES + lane
            gradient = &self.gradient[self.queue[job // terms], job % terms, 0]
            base = self.offset * sums[nodes * LANES + lane]
            for k in range(nodes + 1):
                gradient[k] = sums[k * LANES + lane] - base


cdef void _product_task(void* screen, int tile, int thread) noexcept nogil:
    (<Screen>screen)._multiply(tile, thread)


cdef void _drift_task(void* screen, int j, int thread) noexcept nogil:
    """How far the node's probabilities are from those behind its stored gradient."""
    cdef Node* node = (<Screen>screen).nodes[j]
    cdef double total, squares
    if not isnan((<Screen>screen).lam[j]) and node.drifted:
        loops.drift(&node.table.regression, node.table.reference, &total, &squares)
        (<Screen>screen).drift[j] = sqrt(max(node.table.share * squares - total * total, 0.0))
        (<Screen>screen).shift[j] = fabs(total)
        node.drifted = False


def _moments(Rows rows, double offset, int width):
    """The mean and standard deviation of (column − offset) × term, the ones column included."""
    cdef int nodes = rows.data.nodes
    first, second = np.zeros((2, rows.data.terms + 1, width))
    first[0, :nodes], first[0, nodes] = rows.means, 1
    second[0] = first[0]
    if rows.data.terms:
        weighted = rows.z * rows.weights
        powers = np.concatenate([weighted, weighted * rows.z])
        for column in range(nodes + 1):
            first[1:, column], second[1:, column] = (powers @ rows.x[column]).reshape(2, -1)
    if offset:
        first = first - offset * first[:, [nodes]]
        second = (1 - 2 * offset) * second + offset * offset * second[:, [nodes]]
        first[:, nodes], second[:, nodes] = first[:, nodes] / (1 - offset), second[:, nodes] * 4
    return first, np.sqrt(np.maximum(second - first * first, 0))
