"""Chooses the inner loops for this processor."""

from pyising._kernels.common.parallel cimport HAS_THREADS


def choose(bint portable):
    """Use the fastest loops, or the portable ones. Returns the name of those now in use."""
    global loops
    loops = portable_loops() if portable or avx2_loops() == NULL else avx2_loops()
    return "portable" if loops == portable_loops() else "avx2"


has_threads = bool(HAS_THREADS)
choose(False)
