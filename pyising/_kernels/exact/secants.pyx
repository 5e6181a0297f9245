"""Limited-memory BFGS around a step that the caller supplies.

`deflate` and `correct` are the two loops of the usual recursion. Between them the caller turns
the gradient into a step, with any rough curvature; the recursion makes up the difference along
the remembered moves. `free` is 1 for a parameter that may move and 0 for one that may not.
"""

cimport cython

import numpy as np


@cython.final
cdef class Secants:
    def __init__(self, int memory, int size):
        self.moves, self.changes = np.zeros((2, memory, size))
        self.bend, self.share = np.zeros((2, memory))

    cdef int row(self, int age) noexcept nogil:
        return (self.head + self.moves.shape[0] - 1 - age) % self.moves.shape[0]

    cdef void remember(self, const double* move, const double* change) noexcept nogil:
        """Keep a move and the change in the gradient along it, forgetting the oldest."""
        cdef Py_ssize_t i
        if not self.moves.shape[0]:
            return
        for i in range(self.moves.shape[1]):
            self.moves[self.head, i], self.changes[self.head, i] = move[i], change[i]
        self.head = (self.head + 1) % self.moves.shape[0]
        self.count = min(self.count + 1, self.moves.shape[0])

    cdef void deflate(self, double* gradient, const double* free) noexcept nogil:
        """Take out of the gradient what the remembered moves can cancel."""
        cdef Py_ssize_t size = self.moves.shape[1], i
        cdef const double* move
        cdef const double* change
        cdef double whole, inside, pull
        cdef int age, row
        for age in range(self.count):
            row = self.row(age)
            move, change = &self.moves[row, 0], &self.changes[row, 0]
            whole = inside = pull = 0
            for i in range(size):
                whole += move[i] * change[i]
                inside += move[i] * change[i] * free[i]
                pull += move[i] * gradient[i]
            # A move made largely by parameters that are now at rest says little of the others.
            self.bend[row] = inside if 0 < 0.8 * whole < inside else 0
            if self.bend[row]:
                self.share[row] = pull = pull / inside
                for i in range(size):
                    gradient[i] -= pull * change[i] * free[i]

    cdef void correct(self, double* step, const double* free) noexcept nogil:
        """Add the multiples of the remembered moves that the last `deflate` left out."""
        cdef Py_ssize_t size = self.moves.shape[1], i
        cdef const double* move
        cdef const double* change
        cdef double amount
        cdef int age, row
        for age in reversed(range(self.count)):
            row = self.row(age)
            if self.bend[row]:
                move, change = &self.moves[row, 0], &self.changes[row, 0]
                amount = 0
                for i in range(size):
                    amount += change[i] * step[i]
                amount = self.share[row] + amount / self.bend[row]
                for i in range(size):
                    step[i] -= amount * move[i] * free[i]

    cdef int rearrange(self, sources) except -1:
        """Parameter i is now the old `sources[i]`, or new if that is negative."""
        known = sources >= 0
        self.moves = np.take(self.moves, sources, axis=1) * known
        self.changes = np.take(self.changes, sources, axis=1) * known
        return 0
