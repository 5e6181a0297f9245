"""The posterior's inner loops, which follow the choice made in `common.loops`."""

from pyising._kernels.common.loops cimport is_portable

cdef const Routines* _portable = portable_routines()
cdef const Routines* _avx2 = avx2_routines()


cdef const Routines* routines() noexcept nogil:
    return _portable if is_portable else _avx2
