"""Chooses the inner loops for this processor."""

from pyising._kernels.common.parallel cimport HAS_THREADS

import numpy as np


cdef enum:
    PAGE = 4096


cdef const Loops* _named(str name):
    if name == "avx512":
        return avx512_loops()
    if name == "avx2":
        return avx2_loops()
    return portable_loops() if name == "portable" else NULL


def choose(str name=None):
    """Use the loops of this name, or the fastest."""
    global loops, is_portable
    if name is not None and name not in available:
        raise ValueError(f"This processor and build have the loops {available}, not {name!r}.")
    loops = _named(name or available[0])
    is_portable = loops == portable_loops()


cdef object aligned_rows(Py_ssize_t rows, Py_ssize_t length, dtype):
    """Rows of at least this length that each start a page.

    A processor prefetches to the end of a page, so threads that shared one would slow each other.
    """
    cdef Py_ssize_t row_bytes = (length * np.dtype(dtype).itemsize + PAGE - 1) // PAGE * PAGE
    memory = np.empty(rows * row_bytes + PAGE, np.uint8)
    cdef unsigned char[::1] cells = memory
    cdef Py_ssize_t start = (PAGE - <size_t>&cells[0] % PAGE) % PAGE
    return memory[start : start + rows * row_bytes].view(dtype).reshape(rows, -1)


#: The fastest first.
available = tuple([name for name in ("avx512", "avx2", "portable") if _named(name) != NULL])
has_threads = bool(HAS_THREADS)
choose()
