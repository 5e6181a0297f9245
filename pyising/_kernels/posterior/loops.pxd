from libc.stdint cimport int64_t, uint8_t, uint16_t


cdef extern from "posterior/simd/loops.h" nogil:
    ctypedef struct Sparse:
        int rows
        int count
        int block_rows
        const int64_t* start
        const uint16_t* row
        const float* value

    ctypedef struct Response:
        int rows
        int levels
        const uint8_t* y
        const float* weights
        const float* scores

    ctypedef void (*Loss)(
        const Response*, const float*, const double*, float*, double*, double*, int
    ) noexcept nogil

    ctypedef struct Factor:
        int size
        int stride
        double* upper
        double* inverse
        double* reciprocal
        double* multipliers

    ctypedef struct Routines:
        Loss logistic
        Loss adjacent
        void (*gather)(
            const Sparse*, int, const int*, int, const float*, int, int, double*
        ) noexcept nogil
        void (*solve)(
            const Factor*, const double*, const double*, const double*, double*, double*
        ) noexcept nogil
        void (*combine)(double*, const double*, int, const double*, int, int, int) noexcept nogil

    const Routines* portable_routines()
    const Routines* avx2_routines()


cdef const Routines* routines() noexcept nogil


cdef inline int padded(int size) noexcept nogil:
    return (size + 7) & ~7


cdef inline size_t factor_room(int size) noexcept nogil:
    return 2 * <size_t>padded(size) * (size + 1)


cdef inline Factor factor_in(double* room, int size) noexcept nogil:
    cdef int stride = padded(size)
    cdef size_t cells = <size_t>stride * size
    return Factor(size, stride, room, room + cells, room + 2 * cells, room + 2 * cells + stride)
