from pyising._kernels.logistic.blocks cimport Block
from pyising._kernels.logistic.penalties cimport Penalty


cdef double cma(Block* block, const Penalty* penalty, double tol, int max_iter) noexcept nogil
