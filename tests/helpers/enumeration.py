"""Ising quantities by listing every row, in extended precision, and models to try them on."""

import numpy as np
from scipy.stats import chisquare


def all_rows(size):
    """Row i holds the bits of i, lowest first."""
    return (np.arange(2**size)[:, None] >> np.arange(size)) & 1


def enumerate_model(couplings, thresholds):
    """Ψ of the free nodes, and the log probability of each of `all_rows`."""
    rows, free = all_rows(len(thresholds)), np.isfinite(thresholds)
    among_free = np.where(free[:, None] | free, couplings, 0).astype(np.longdouble)
    weights = rows @ np.where(free, thresholds, 0) + ((rows @ among_free) * rows).sum(axis=1) / 2
    weights[(rows[:, ~free] != (thresholds[~free] > 0)).any(axis=1)] = -np.inf
    psi = weights.max() + np.log(np.exp(weights - weights.max()).sum())
    return float(psi), (weights - psi).astype(float)


def pair_moments(log_probabilities):
    rows = all_rows(len(log_probabilities).bit_length() - 1)
    return rows.T * np.exp(log_probabilities) @ rows


def random_model(seed, size, density=0.4, scale=2.0, pinned=0.0):
    """Couplings and thresholds, uniform within ±scale; about the share `pinned` are infinite."""
    rng = np.random.default_rng(seed)
    shape = (size, size)
    upper = np.triu(rng.uniform(-scale, scale, shape) * (rng.random(shape) < density), 1)
    thresholds = rng.uniform(-scale, scale, size)
    return upper + upper.T, np.where(rng.random(size) < pinned, thresholds * np.inf, thresholds)


def edge_list(couplings):
    first, second = np.nonzero(np.triu(couplings))
    return first, second, couplings[first, second]


def goodness_of_fit(draws, log_probabilities):
    """The chi-square p-value, with rows expected fewer than ten times pooled."""
    draws = np.asarray(draws)
    counts = np.bincount(draws @ 2 ** np.arange(draws.shape[1]), minlength=len(log_probabilities))
    expected = len(draws) * np.exp(log_probabilities)
    assert not counts[expected == 0].any()
    cell = np.where(expected >= 10, np.arange(len(counts)), expected.argmin())
    counts, expected = np.bincount(cell, counts), np.bincount(cell, expected)
    return chisquare(counts[expected > 0], expected[expected > 0]).pvalue
