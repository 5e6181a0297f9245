from libc.stdint cimport uint8_t, uint64_t


cdef struct Data:
    # Distinct rows, padded with weightless ones to `stride`, a multiple of 64.
    int rows
    int stride
    int nodes
    int terms
    # Columns of bytes and of bits: the nodes, then one of ones.
    const uint8_t* x
    const uint64_t* bits
    const double* z
    const double* weights


cdef class Rows:
    cdef Data data
    cdef readonly double nobs
    cdef readonly object x, bits, z, weights, means, varies


cdef inline const uint8_t* column_bytes(const Data* data, int column) noexcept nogil:
    return data.x + <size_t>column * data.stride


cdef inline const uint64_t* column_bits(const Data* data, int column) noexcept nogil:
    return data.bits + <size_t>column * (data.stride // 64)


cdef inline const double* term_values(const Data* data, int term) noexcept nogil:
    return data.z + <size_t>(term - 1) * data.stride if term else NULL


cdef bint has_empty_cell(const Data* data, int first, int second, double sign) noexcept nogil
