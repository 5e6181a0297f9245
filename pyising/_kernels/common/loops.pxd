from libc.stdint cimport uint8_t, uint16_t, uint64_t


cdef extern from "common/simd/loops.h" nogil:
    enum:
        LANES
        GRAM_BLOCK

    ctypedef struct Feature:
        const uint8_t* x
        const double* z

    ctypedef struct Regression:
        int size
        int width
        double offset
        Feature* features
        double* count
        double* ones
        double* prob

    ctypedef struct Lane:
        const uint16_t* cell
        const float* values

    ctypedef struct Loops:
        double (*evaluate)(
            const Regression*, double, const double*, double*, double*
        ) noexcept nogil
        double (*gram)(const Regression*, double, double*, double*, int, float*) noexcept nogil
        void (*drift)(const Regression*, const double*, double*, double*) noexcept nogil
        void (*axpy)(int, double, const double*, double*) noexcept nogil
        void (*product)(
            const Lane*, int, const float*, const uint64_t*, int, int, float*, double*
        ) noexcept nogil
        int (*exceeding)(
            int, const float*, const float*, const float*, const float*,
            float, float, float, float, int*
        ) noexcept nogil

    const Loops* portable_loops()
    const Loops* avx2_loops()
    int lowest_bit(uint64_t word)


cdef const Loops* loops
