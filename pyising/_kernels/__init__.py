"""Compiled kernels, by subject. The coordinate descent itself is `pyising._cd`."""
