"""The check of all pairs. Only other kernels use it, so nothing is visible from Python."""
