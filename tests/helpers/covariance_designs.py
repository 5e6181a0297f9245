"""The two simulation designs of Casa, Ferrari and Huang (2024), section 4.1."""

import numpy as np

from pyising.common.arrays import Flags, Floats

EIGENVALUE_FLOOR = 0.01


def block_diagonal(p: int, tau: float, rng: np.random.Generator) -> Floats:
    """Unit variances, and one block of N(0.5, 0.05²) entries that leaves a share `tau` of zeros."""
    size = round((1 + np.sqrt(1 + 4 * (1 - tau) * p * (p - 1))) / 2)
    upper = np.triu(rng.normal(0.5, 0.05, (size, size)), 1)
    # From about 30 variables on, the block as drawn is indefinite.
    values, vectors = np.linalg.eigh(upper + upper.T + np.eye(size))
    covariance = np.eye(p)
    covariance[:size, :size] = (vectors * np.maximum(values, EIGENVALUE_FLOOR)) @ vectors.T
    return covariance


def sparse_at_random(p: int, tau: float, rng: np.random.Generator) -> Floats:
    """A sample covariance fitted to a random graph that leaves a share `tau` of zeros.

    The paper does not say which sample. This one is 2p independent standard normal rows.
    """
    upper = np.triu(rng.random((p, p)) > tau, 1)
    rows = rng.normal(size=(2 * p, p))
    return conditional_fit(rows.T @ rows / len(rows), upper | upper.T)


def conditional_fit(sample: Floats, graph: Flags, tol: float = 1e-4) -> Floats:
    """Iterative conditional fitting: the most likely covariance with zeros off `graph`."""
    p = len(sample)
    covariance, precision = np.diag(np.diag(sample)), np.diag(1 / np.diag(sample))
    for _ in range(200):
        before = covariance.copy()
        for j in range(p):
            # The inverse for the other variables, padded with zeros at j.
            precision -= np.outer(precision[j], precision[j] / precision[j, j])
            pseudo = precision[graph[j]]
            moments = pseudo @ sample
            row = np.zeros(p)
            row[graph[j]] = np.linalg.solve(moments @ pseudo.T, moments[:, j])
            residual = sample[j, j] - row[graph[j]] @ moments[:, j]
            slopes = precision @ row
            row[j] = residual + row @ slopes
            covariance[j] = covariance[:, j] = row
            slopes[j] = -1
            precision += np.outer(slopes, slopes / residual)
        if np.abs(covariance - before).max() < tol:
            break
    return covariance


def draw(covariance: Floats, n: int, rng: np.random.Generator) -> Floats:
    return rng.normal(size=(n, len(covariance))) @ np.linalg.cholesky(covariance).T
