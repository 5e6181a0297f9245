"""The logistic regressions of eight columns at a time on all columns, which is a panel.

A panel reads each row's digits once for its eight lanes, at a cost that does not depend on how
many slopes they have. A feature is 1 where its column has the rarer value.
"""

from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from pyising._kernels.common.loops cimport LONGEST_RUN, PANEL, aligned_rows, loops, triangle
from pyising._kernels.common.parallel cimport Watch, for_each

import numpy as np


cdef class Lanes:
    """Response i is lane i % PANEL of panel i // PANEL."""

    cdef int open(self, DigitRows rows, const int[::1] responses, int threads,
                  Watch* watch) except -1:
        rows.write()
        self.rows, self.digits, self.watch = rows, &rows.digits, watch
        self.count = (responses.shape[0] + PANEL - 1) // PANEL
        self.threads = min(threads, self.count * self.digits.parts)
        self.columns = self.digits.groups * self.digits.bits
        self.slopes, self.zeros, self.gradient = np.zeros((3, self.count, self.columns + 2, PANEL))
        self.sums = np.empty((self.count, self.digits.parts, self.columns + 2, PANEL))
        self.scratch = aligned_rows(
            self.threads, (2 * self.digits.entries + 1 + LONGEST_RUN) * PANEL, float
        )
        self.counts = aligned_rows(self.threads, <Py_ssize_t>self.digits.rows * PANEL, np.int32)
        self.queue = np.arange(self.count, dtype=np.intc)
        with nogil:
            _weigh_zeros(self, &responses[0], responses.shape[0])
        return 0

    cdef object gram_room(self, int count):
        return aligned_rows(count, (triangle(self.columns) + 1) * PANEL, np.int32)

    cdef void sum_queue(self, int queued) noexcept nogil:
        """The gradients of the queued panels, on all threads."""
        cdef int i
        for_each(_part_task, <void*>self, queued * self.digits.parts,
                 4 * queued * self.rows.sums_cost, self.threads, self.watch)
        for i in range(queued):
            self._add_parts(self.queue[i])

    cdef void sum_panel(self, int panel, int thread) noexcept nogil:
        cdef int part
        for part in range(self.digits.parts):
            self.sum_part(panel, part, thread)
        self._add_parts(panel)

    cdef void gram(self, int panel, int thread, int32_t* gram, double* units) noexcept nogil:
        """As `panel_gram` of loops.h, into a row of `gram_room`."""
        loops.panel_gram(self.digits, &self.slopes[panel, 0, 0], &self.scratch[thread, 0],
                         &self.counts[thread, 0], gram, units)

    cdef void sum_part(self, int panel, int part, int thread) noexcept nogil:
        loops.panel_sums(self.digits, part, &self.slopes[panel, 0, 0], &self.scratch[thread, 0],
                         &self.sums[panel, part, 0, 0])

    cdef void _add_parts(self, int panel) noexcept nogil:
        cdef int size = (self.columns + 2) * PANEL, part
        memcpy(&self.gradient[panel, 0, 0], &self.zeros[panel, 0, 0], size * sizeof(double))
        for part in range(self.digits.parts):
            loops.axpy(size, -1, &self.sums[panel, part, 0, 0], &self.gradient[panel, 0, 0])


cdef void _part_task(void* lanes, int index, int thread) noexcept nogil:
    cdef int parts = (<Lanes>lanes).digits.parts
    (<Lanes>lanes).sum_part((<Lanes>lanes).queue[index // parts], index % parts, thread)


cdef void _weigh_zeros(Lanes self, const int* responses, int count) noexcept nogil:
    """A column that predicts itself has the chance of a 0 exactly where it is 0."""
    cdef int i, k, lane, sign
    for i in range(count):
        sign = -1 if self.rows.flipped[responses[i]] else 1
        self.slopes[i // PANEL, responses[i], i % PANEL] = 100 * sign
        self.slopes[i // PANEL, self.columns, i % PANEL] = -50 * sign
    self.sum_queue(self.count)
    for i in range(self.count):
        memset(&self.slopes[i, 0, 0], 0, (self.columns + 2) * PANEL * sizeof(double))
        for k in range(self.columns + 1):
            for lane in range(PANEL):
                self.zeros[i, k, lane] = -self.gradient[i, k, lane]
