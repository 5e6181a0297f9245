"""Small ordinal models, and their distributions written out in full."""

from itertools import product

import numpy as np
from scipy.special import logsumexp

from pyising import OrdinalModel


def random_model(sizes, seed):
    rng, shape = np.random.default_rng(seed), (len(sizes),) * 2
    upper = np.triu(rng.normal(0, 0.4, shape) * (rng.random(shape) < 0.7), 1)
    return OrdinalModel(upper + upper.T, [[0, *rng.normal(0, 0.5, size - 1)] for size in sizes])


def enumerated(model):
    """Every row of scores, and its log probability."""
    couplings, thresholds = model.couplings.to_numpy(), model.thresholds.to_numpy()
    states = np.array(list(product(*(np.flatnonzero(~np.isnan(row)) for row in thresholds))))
    energy = sum(row[scores] for row, scores in zip(thresholds, states.T, strict=True))
    energy = energy + np.einsum("ij,jk,ik->i", states, np.triu(couplings), states)
    return states, energy - logsumexp(energy)
