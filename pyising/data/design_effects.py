"""How much a survey's design multiplies the variance of each coupling.

A row moves a pair's estimate by about the product of the two items' residuals, each given all the
other columns. Linear regressions give those residuals, so no network need be fitted first, and the
answer serves every estimator, of binary or of ordered items.
"""

import numpy as np

from pyising.common.arrays import MISSING, Floats, Ints
from pyising.data.sample import Sample

_BLOCK_CELLS = 500_000


def design_effects(sample: Sample) -> Floats:
    """Nodes × columns: the design's variance over that in a simple random sample of as many rows.

    The columns are the nodes, and then the covariate columns, for their effects on thresholds.
    It is NaN for a pair that does not vary, and on the diagonal.
    """
    clusters, weights = sample.clusters, sample.weights / sample.nobs
    assert clusters is not None
    residuals = _residuals(sample, weights)
    mean = _gram(residuals, weights)
    spread = _gram(residuals**2, weights) - mean**2
    inflation = clusters.inflation
    rows = residuals, weights, mean
    variance = _squared_totals(*rows, clusters.of_row, inflation[clusters.stratum])
    variance -= _squared_totals(
        *rows, clusters.stratum[clusters.of_row], inflation / clusters.drawn
    )
    varies = (spread > 1e-12) & ~np.eye(len(mean), dtype=bool)
    ratio = np.maximum(variance, 0) * (np.count_nonzero(weights) - 1)
    return np.divide(ratio, spread, out=np.full_like(mean, np.nan), where=varies)[
        : sample.x.shape[1]
    ]


def mean_design_effect(sample: Sample) -> float:
    """The mean over the pairs, or 1 if that is less: no fit counts more cases than it has rows."""
    effects = design_effects(sample)[:, : sample.x.shape[1]]
    mean = 1.0 if np.isnan(effects).all() else float(np.nanmean(effects))
    return mean if mean > 1 + 1e-9 else 1.0


def _residuals(sample: Sample, weights: Floats) -> Floats:
    """Rows × columns, in no particular units. That of a missing cell is 0."""
    nodes = sample.x.shape[1]
    values = np.hstack([sample.x, sample.z]).astype(float, copy=False)
    items, gaps = values[:, :nodes], np.nonzero(sample.x == MISSING)
    items[gaps] = 0
    seen = 1 - np.bincount(gaps[1], weights[gaps[0]], values.shape[1])
    means = weights @ values / np.maximum(seen, 1e-12)
    values -= means
    items[gaps] = 0
    covariance = _gram(values, weights)
    sd = np.sqrt(covariance.diagonal())
    scale = np.divide(1, sd, out=np.zeros_like(sd), where=sd > 1e-9 * np.abs(means))
    # The ridge keeps the regressions from fitting noise where columns rival rows in number.
    ridge = len(sd) * (weights @ weights) * np.eye(len(sd))
    precision = np.linalg.inv(covariance * scale * scale[:, None] + ridge)
    residuals = values @ (scale[:, None] * precision / precision.diagonal())
    residuals[gaps] = 0
    return residuals * (scale > 0)


def _gram(values: Floats, weights: Floats) -> Floats:
    scaled = values * np.sqrt(weights)[:, None]
    return scaled.T @ scaled


def _squared_totals(
    residuals: Floats, weights: Floats, mean: Floats, group: Ints, factors: Floats
) -> Floats:
    """Σ over the groups of factor × (the group's weighted total of r rᵀ − mean)², by element."""
    sizes, nodes = np.bincount(group), residuals.shape[1]
    # A row that is a group of its own needs no matrix of its own.
    alone = sizes[group] == 1
    lone, own = residuals[alone], factors[group[alone]] * weights[alone] ** 2
    total = _gram(lone**2, own) - 2 * mean * _gram(lone, own) + mean**2 * own.sum()

    order, starts = np.argsort(group, kind="stable"), np.cumsum(sizes) - sizes
    for size in np.unique(sizes[sizes > 1]):
        alike = np.flatnonzero(sizes == size)
        step = max(_BLOCK_CELLS // (nodes * max(nodes, size)), 1)
        for groups in np.split(alike, range(step, len(alike), step)):
            rows = order[starts[groups, None] + np.arange(size)]
            scaled = residuals[rows] * np.sqrt(weights[rows])[..., None]
            totals = scaled.transpose(0, 2, 1) @ scaled
            totals -= weights[rows].sum(axis=1)[:, None, None] * mean
            total += np.tensordot(factors[groups], np.square(totals, out=totals), 1)
    return total
