"""What all kernels share: rows, vector loops, threads and random numbers."""
