"""Penalised sums of logistic losses: the path, the working set and the screening."""
