"""The Fisher information of one row: the covariance of the model's sufficient statistics."""

import numpy as np

from pyising._kernels.exact.pairwise import Inference
from pyising.common.arrays import Floats, Ints


def fisher_information(
    engine: Inference, thresholds: Floats, couplings: Floats, first: Ints, second: Ints
) -> Floats:
    """The covariance of (x_j for each node, then x_j x_k for each edge of `engine`).

    (first, second) are the engine's edges; give an edge of interest a coupling of 0 if need be.
    Pinning a statistic S at 1 gives Cov(S, T) = E[S] (E[T | S = 1] − E[T]), so there is one pass
    a statistic and no step size. It is exact on a junction tree, and approximate under belief
    propagation. Rows and columns of pinned nodes are 0.
    """
    nodes = np.arange(len(thresholds))
    ends = np.column_stack([np.append(nodes, first), np.append(nodes, second)])
    means = np.concatenate(engine.moments(thresholds, couplings)[1:])
    covariance = np.zeros((len(means), len(means)))
    for statistic in np.flatnonzero(means > 0):
        pinned = thresholds.copy()
        pinned[ends[statistic]] = np.inf
        given = np.concatenate(engine.moments(pinned, couplings)[1:])
        covariance[statistic] = means[statistic] * (given - means)
    return (covariance + covariance.T) / 2
