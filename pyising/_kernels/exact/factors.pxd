from libc.stdint cimport uint64_t

cdef enum Operation:
    ASSIGN
    ADD
    MULTIPLY


cdef void broadcast(
    double* table, Py_ssize_t count, const double* part, uint64_t mask, Operation operation
) noexcept nogil
cdef void marginalise(
    const double* table, Py_ssize_t count, double* part, uint64_t mask
) noexcept nogil
cdef void extend(
    double* table, Py_ssize_t count, double factor, Operation operation
) noexcept nogil
cdef double fold(double* table, Py_ssize_t half) noexcept nogil
