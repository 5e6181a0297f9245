from pyising._kernels.logistic.blocks cimport Block


cdef double newton(Block* block, double tol, int max_iter) noexcept nogil
cdef void measure_curvatures(Block* block) noexcept nogil
