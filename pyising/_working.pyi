"""The working set. Only other kernels use it, so nothing is visible from Python."""
