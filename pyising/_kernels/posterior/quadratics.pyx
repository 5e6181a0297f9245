"""Half of each node's log-likelihood as a quadratic, and the messages that it sends.

A node is expanded at its last solution, at the cost of a pass over the rows. Its messages cost
one factorisation, so they are sent many times from one expansion, until the solution has drifted.
Coefficients are on the prior's scale: times a node's and a column's factor they are slopes.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc cimport stdlib
from libc.string cimport memset

from pyising._kernels.common.parallel cimport for_each, raise_if_stopped
from pyising._kernels.posterior.columns cimport Panel, add_column, multiply, weighted_squares
from pyising._kernels.posterior.loops cimport Sparse, factor_in, factor_room, padded, routines

import numpy as np

# How far a quadratic is trusted, in a coefficient or in the link's root mean square.
cdef double REACH = 1.0
cdef double LEAST_PRECISION = 1e-8


cdef class Quadratics:
    """Slot s is column `column[s]` of node `owner[s]`, which ascends. It starts at `at[s]`."""

    def __init__(self, Losses losses, owner, column, at, node_factor, column_factor):
        self.losses, self.column, self.at = losses, column.astype(np.intc), at.copy()
        self.node_factor, self.column_factor = node_factor, column_factor
        self.factor = node_factor[owner] * column_factor[column]
        self.mean, self.cavity_precision, self.cavity_shift, self.precision, self.shift = (
            np.zeros((5, len(at)))
        )
        cdef int count = losses.columns.nodes, index, stride, most
        sizes = np.bincount(owner, minlength=count) + np.asarray(losses.free, np.int64)
        cdef const int64_t[::1] size = sizes
        self.storage = np.zeros(((sizes + 7) // 8 * 8 * (sizes + 3)).sum())
        self.nodes = <Node*>stdlib.calloc(count, sizeof(Node))
        if self.nodes == NULL:
            raise MemoryError
        cdef double* room = &self.storage[0]
        cdef double rows = losses.columns.sparse.rows, expansion, factorisation
        cdef double filled = losses.columns.cells / losses.columns.sparse.count
        cdef int64_t first = 0
        cdef Node* node
        for index in range(count):
            node, stride = &self.nodes[index], padded(size[index])
            node.free, node.size, node.first = losses.free[index], size[index], first
            node.hessian, node.gradient = room, room + <size_t>stride * node.size
            node.step, node.last_move = node.gradient + stride, node.gradient + 2 * stride
            room, first = node.last_move + stride, first + node.size - node.free
            node.pace = 1
            expansion = rows * (10 + node.size / 4.0) + filled * node.size * (4 + node.size / 16.0)
            factorisation = node.size * (200 + node.size * (4 + node.size / 8.0))
            node.patience = min(max(2 * expansion / factorisation, 2.0), 30.0)
            self.work += expansion + factorisation
        most = sizes.max()
        stride = padded(most + 1)
        self.cells = losses.columns.panel_room(losses.threads, stride)
        self.room = np.zeros((losses.threads, factor_room(most) + 3 * stride))
        self.sums = np.empty((losses.threads, <size_t>most * stride))

    def __dealloc__(self):
        stdlib.free(self.nodes)

    def screen(self):
        """2 × nodes × columns: the precision and the gradient of each node's message to a column.

        It is what the node would send if that column alone joined its slots.
        """
        cdef int nodes = self.losses.columns.nodes, count = nodes * self.losses.columns.terms
        cdef int lanes = padded(max([self.nodes[index].size for index in range(nodes)]) + 1)
        self.everything = np.arange(count, dtype=np.intc)
        self.sums = np.zeros((self.losses.threads, <size_t>padded(count) * (2 * lanes + 3)))
        self.tables = tables = np.empty((2, nodes, count), np.float32)
        with nogil:
            for_each(_screen_task, <void*>self, nodes, self.losses.columns.cells * nodes * 4,
                     self.losses.threads, &self.losses.watch)
        self.tables = None
        raise_if_stopped(&self.losses.watch)
        return tables

    cdef double update(self, double change, double allowed) noexcept nogil:
        """Send every node's messages. Returns the largest drift from an expansion."""
        cdef int index, count = self.losses.columns.nodes
        cdef double drift = 0, urgency = 0
        cdef Node* node
        for index in range(count):
            urgency = max(urgency, _urgency(&self.nodes[index], change, allowed))
        # Each new expansion unsettles the messages, so nodes that are nearly due go along.
        for index in range(count):
            node = &self.nodes[index]
            node.due = urgency > 1 and _urgency(node, change, allowed) > 0.25
        for_each(_update_task, <void*>self, count, self.work, self.losses.threads,
                 &self.losses.watch)
        for index in range(count):
            drift = max(drift, self.nodes[index].drift)
        return drift

    cdef void move(self, Node* node, int index) noexcept nogil:
        """Take the point of expansion towards the solution, more slowly if it swings."""
        cdef double agreement = 0, before = 0, share
        cdef int a
        for a in range(node.free, node.size):
            agreement += node.step[a] * node.last_move[a]
            before += node.last_move[a] * node.last_move[a]
        if agreement < -0.6 * before:
            node.pace = max(node.pace / 2, 0.05)
        else:
            node.pace = min(node.pace * 1.3, 1.0)
        share = node.pace * REACH / max(node.drift, REACH)
        for a in range(node.size):
            node.last_move[a] = share * node.step[a]
            if a < node.free:
                self.losses.thresholds[index, a] += node.last_move[a]
            else:
                self.at[node.first + a - node.free] += node.last_move[a]

    cdef const float* expand(self, int index, int thread, bint screening) noexcept nogil:
        """Fill the node's gradient and Hessian, and return the rows' variances.

        The thread's sums keep the products with the slots, or if `screening` with all columns.
        """
        cdef Node* node = &self.nodes[index]
        cdef const Sparse* sparse = &self.losses.columns.sparse
        cdef int free = node.free, slots = node.size - free, s, b, a
        cdef size_t stride = padded(node.size), width = padded(node.size + 1)
        cdef const int* column = &self.column[0] + node.first
        cdef const double* factor = &self.factor[0] + node.first
        cdef const float* scores = &self.losses.scores[index, 0]
        cdef double half = self.losses.columns.unit / 2, scale
        cdef double* sums = &self.sums[thread, 0]
        cdef double* hessian = node.hessian
        cdef const double* row
        if node.expanded:
            self.move(node, index)
        node.expanded = True
        cdef float* link = self.losses.start_link(index, thread)
        for s in range(slots):
            if self.at[node.first + s] != 0:
                add_column(sparse, column[s], self.at[node.first + s] * factor[s], link)
        cdef const float* lanes = self.losses.fit(
            index, thread, 0.03, node.gradient, hessian, stride
        )
        cdef Panel panel = Panel(
            free + 1, lanes, slots, column, lanes + <size_t>(free + 1) * sparse.rows,
            &self.cells[thread, 0],
        )
        node.mass = 0
        for a in range(free):
            node.gradient[a] *= half
            for b in range(free):
                hessian[a * stride + b] *= half
                node.mass += (
                    hessian[a * stride + b] * (scores[a + 1] - scores[0])
                    * (scores[b + 1] - scores[0]) * self.node_factor[index] ** 2
                )
        multiply(sparse, &panel, column, slots, True, sums)
        for s in range(slots):
            row, a, scale = sums + s * width, free + s, half * factor[s]
            node.gradient[a] = scale * row[free]
            for b in range(free):
                hessian[a * stride + b] = hessian[b * stride + a] = scale * row[b]
            for b in range(free, a + 1):
                hessian[a * stride + b] = scale * factor[b - free] * row[b + 1]
                hessian[b * stride + a] = hessian[a * stride + b]
        if screening:
            multiply(sparse, &panel, &self.everything[0], self.everything.shape[0], False, sums)
        return panel.weights

    cdef Factor solve(self, Node* node, int thread) noexcept nogil:
        """Combine the quadratic with the cavities, and write the step and the messages."""
        cdef Factor factor = factor_in(&self.room[thread, 0], node.size)
        cdef double* extra = &self.room[thread, factor_room(node.size)]
        cdef double* right = extra + factor.stride
        cdef double* variance = right + factor.stride
        cdef double curve = 0
        cdef int64_t s
        cdef int a
        for a in range(node.size):
            s = node.first + a - node.free
            extra[a], right[a] = 0, node.gradient[a]
            if a >= node.free:
                extra[a] = self.cavity_precision[s]
                right[a] += self.cavity_shift[s] - extra[a] * self.at[s]
        routines().solve(&factor, node.hessian, extra, right, node.step, variance)
        node.drift = 0
        for a in range(node.size):
            curve += node.step[a] * (right[a] - extra[a] * node.step[a])
            if a >= node.free:
                s = node.first + a - node.free
                node.drift = max(node.drift, fabs(node.step[a]))
                self.mean[s] = self.at[s] + node.step[a]
                self.precision[s] = max(1 / variance[a] - extra[a], LEAST_PRECISION)
                self.shift[s] = self.mean[s] * (self.precision[s] + extra[a]) - self.cavity_shift[s]
        node.drift = max(node.drift, sqrt(max(curve, 0.0) / node.mass) / 1.5)
        return factor

    cdef void screen_node(self, int index, int thread) noexcept nogil:
        cdef Node* node = &self.nodes[index]
        cdef const float* variances = self.expand(index, thread, True)
        cdef Factor factor = self.solve(node, thread)
        cdef const Sparse* sparse = &self.losses.columns.sparse
        cdef const float* scores = &self.losses.scores[index, 0]
        cdef int count = self.everything.shape[0], free = node.free, k, a
        cdef size_t stride = padded(count), width = padded(node.size + 1)
        cdef double half = self.losses.columns.unit / 2, scale
        cdef const double* sums = &self.sums[thread, 0]
        # Parameters × columns: the Hessian's part between the two.
        cdef double* cross = &self.sums[thread, stride * width]
        cdef double* precision = cross + stride * width
        cdef double* gradient = precision + stride
        cdef double* whitened = gradient + stride
        for k in range(count):
            precision[k], gradient[k] = 0, half * sums[k * width + free]
            for a in range(free):
                cross[a * stride + k] = half * sums[k * width + a]
                precision[k] += cross[a * stride + k] * (scores[a + 1] - scores[0])
            if sparse.value:
                precision[k] = half * weighted_squares(sparse, k, variances)
        for a in range(free, node.size):
            scale = half * self.factor[node.first + a - free]
            for k in range(count):
                cross[a * stride + k] = scale * sums[k * width + a + 1]
        routines().combine(gradient, node.step, node.size, cross, stride, 0, count)
        for a in range(node.size):
            memset(whitened, 0, stride * sizeof(double))
            routines().combine(
                whitened, factor.inverse + a * factor.stride, a + 1, cross, stride, 0, count
            )
            for k in range(count):
                precision[k] -= whitened[k] * whitened[k] * factor.reciprocal[a]
        for k in range(count):
            scale = self.node_factor[index] * self.column_factor[k]
            self.tables[0, index, k] = max(precision[k] * scale * scale, LEAST_PRECISION)
            self.tables[1, index, k] = gradient[k] * scale


cdef double _urgency(const Node* node, double change, double allowed) noexcept nogil:
    if not node.expanded:
        return INFINITY
    return node.drift / max(allowed, min(node.patience * change, REACH))


cdef void _update_task(void* context, int index, int thread) noexcept nogil:
    cdef Node* node = &(<Quadratics>context).nodes[index]
    if node.due:
        (<Quadratics>context).expand(index, thread, False)
    (<Quadratics>context).solve(node, thread)


cdef void _screen_task(void* context, int index, int thread) noexcept nogil:
    (<Quadratics>context).screen_node(index, thread)
