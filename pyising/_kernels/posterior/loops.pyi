"""The Newton solver. Only other kernels use it, so nothing is visible from Python."""
