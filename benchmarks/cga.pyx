# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Coordinate gradient ascent (CGA), the baseline in xue_table2.py.

Each update is a Newton step in one coordinate, halved until it passes Armijo's test, in the
manner of Meier, van de Geer and Bühlmann (2008). The tables, working sets, screening, sweeps and
stopping rule are those of pyising's CMA. It fits the paper's model: no field, no covariates.
"""

from libc.math cimport fabs

from pyising._kernels.logistic.blocks cimport (
    Block, Coefficient, Node, evaluate, evaluate_node, excess, hold_diverging, set_value,
    soft_threshold, total_gradient, violation,
)
from pyising._kernels.common.loops cimport Regression
from pyising._kernels.common.parallel cimport should_stop
from pyising._kernels.logistic.solver cimport Solver

cdef double SUFFICIENT_SHARE = 0.1
cdef double LEAST_CURVATURE = 1e-6
# Near the solution a step's gain is below the rounding of the loss.
cdef double ROUNDING = 1e-15


cdef class GradientAscent(Solver):
    def __init__(self, problem, penalty):
        if problem.intercept or problem.sample.z.shape[1] or penalty.shape != "lasso":
            raise ValueError("CGA fits only the lasso, with intercept=False and no covariates.")
        super().__init__(problem, penalty)

    cdef double minimise(self, Block* block, double tol) noexcept nogil:
        cdef double largest, strict
        cdef int sweep = 0, i
        evaluate(block)
        while True:
            hold_diverging(block)
            largest = violation(block, &strict)
            if largest <= tol or sweep == self.max_iter or should_stop(block.watch):
                return largest
            sweep += 1
            for i in range(block.size):
                _update(block, &block.coefficients[i], 0.1 * tol)


cdef void _update(Block* block, Coefficient* c, double negligible) noexcept nogil:
    cdef double gradient = total_gradient(block, c), start = c.value, curvature = c.ridge
    cdef double step, promised, before
    cdef int side
    if excess(gradient, start, c.weight) <= negligible:
        return
    for side in range(1 + (c.owner[1] != NULL)):
        curvature += _curvature(c.owner[side])
    curvature = max(curvature, LEAST_CURVATURE)
    step = soft_threshold(start * curvature - gradient, c.weight) / curvature - start
    promised = gradient * step + c.weight * (fabs(start + step) - fabs(start))
    before = _objective(c)
    while True:
        set_value(c, start + step)
        if _objective(c) - before <= SUFFICIENT_SHARE * promised + ROUNDING or step == 0:
            return
        step, promised = step / 2, promised / 2


cdef double _curvature(const Node* node) noexcept nogil:
    """The Hessian's diagonal, which is one number since every feature is ±½."""
    cdef const Regression* r = &node.table.regression
    cdef double total = 0
    cdef int i
    for i in range(r.size):
        total += r.count[i] * r.prob[i] * (1 - r.prob[i])
    return total / 4


cdef double _objective(Coefficient* c) noexcept nogil:
    """The terms that depend on this coefficient. It leaves their gradients up to date too."""
    cdef double total = c.weight * fabs(c.value) + c.ridge * c.value * c.value / 2
    cdef int side
    for side in range(1 + (c.owner[1] != NULL)):
        evaluate_node(c.owner[side])
        total += c.owner[side].loss
    return total
