from pyising._blocks cimport Block
from pyising._penalties cimport Penalty


cdef double cma(Block* block, const Penalty* penalty, double tol, int max_iter) noexcept nogil
