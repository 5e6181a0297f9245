from pyising._kernels.posterior.loops cimport Sparse


cdef struct Panel:
    # `lead` dense lanes of rows, followed by `size` of the columns times `weights`.
    int lead
    const float* lanes
    int size
    const int* columns
    const float* weights
    # Room for one block of rows.
    float* cells


cdef class Columns:
    cdef Sparse sparse
    cdef readonly int nodes, terms
    cdef readonly double unit, cells
    cdef readonly object x, weights, counts, modes, directions
    cdef object arrays


cdef void add_column(const Sparse* sparse, int column, float slope, float* link) noexcept nogil
cdef double weighted_squares(const Sparse* sparse, int column, const float* weights) noexcept nogil
cdef void multiply(const Sparse* sparse, const Panel* panel, const int* targets, int count,
                   bint triangular, double* sums) noexcept nogil
