"""The objective of a block. Only other kernels use it, so nothing is visible from Python."""
