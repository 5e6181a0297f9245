"""Regressions in panels. Only other kernels use them, so nothing is visible from Python."""
