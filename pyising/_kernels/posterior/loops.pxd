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
        double* forward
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
        void (*combine)(double*, const double*, int, const double*, int) noexcept nogil
        void (*explain)(const Factor*, const double*, int, double*) noexcept nogil
        void (*normals)(
            int, const double*, const double*, double, double, double*, double*
        ) noexcept nogil
        void (*add_outer)(int, double, const double*, double*, int) noexcept nogil

    const Routines* portable_routines()
    const Routines* avx2_routines()


cdef const Routines* routines() noexcept nogil


cdef inline int padded(int size) noexcept nogil:
    return (size + 7) & ~7


cdef inline size_t factor_room(int size) noexcept nogil:
    return 2 * <size_t>padded(size) * (padded(size) + 3)


cdef inline Factor factor_in(double* room, int size) noexcept nogil:
    cdef int stride = padded(size)
    cdef size_t cells = <size_t>stride * stride
    cdef double* rest = room + 2 * cells
    return Factor(size, stride, room, room + cells, rest, rest + stride, rest + 2 * stride)


cdef inline double damping(double size, double agreement, double* reach) noexcept nogil:
    """The share to take of a step of this size. The reach falls when steps turn back."""
    if agreement < 0:
        reach[0] /= 2
    elif agreement > 0:
        reach[0] = min(1.2 * reach[0], 20.0)
    return min(1.0, reach[0] / size)
