"""Stochastic EM for missing cells, which are drawn from the Ising conditionals themselves."""

from collections.abc import Callable

import numpy as np

from pyising.binary.estimation.outcome import Estimate
from pyising.binary.estimation.settings import Settings
from pyising.binary.model.unobserved import resample_missing
from pyising.common.arrays import MISSING, Flags, Floats
from pyising.data.sample import Sample

BURN_IN = 12
IMPUTATIONS = 10
SWEEPS = 5


def impute(
    sample: Sample, settings: Settings, fit: Callable[[Sample, Settings], Estimate]
) -> Sample:
    """A complete sample: each incomplete row once for each imputation, sharing its weight.

    All weights are scaled by the share of pairs that were observed, so that a criterion counts
    only those as evidence. Cells are drawn from a relaxed lasso tuned by BIC, which is denser
    than the final network, so that an edge is not lost for having been missed early on.
    """
    missing = sample.x == MISSING
    incomplete = missing.any(axis=1)
    weights = sample.weights * _observed_share(missing, sample.weights)
    working = Settings(
        penalty="lasso",
        criterion="bic",
        relax=True,
        nlambda=40,
        tol=1e-4,
        intercept=settings.intercept,
        moderate=settings.moderate,
        penalty_factor=settings.penalty_factor,
        threads=settings.threads,
    )
    generator = np.random.default_rng(settings.seed)
    ones, seen = (np.einsum("i,ij->j", weights, cells) for cells in (sample.x == 1, ~missing))
    state = sample.x.copy(order="F")
    rows, nodes = np.nonzero(missing)
    state[rows, nodes] = generator.random(len(rows)) * seen[nodes] < ones[nodes]

    draws = []
    for iteration in range(BURN_IN + IMPUTATIONS):
        network = fit(Sample(state, sample.z, weights), working).network
        state = resample_missing(network, state, missing, sample.z, generator, SWEEPS)
        if iteration >= BURN_IN:
            draws.append(state[incomplete])
    return Sample(
        np.asfortranarray(np.concatenate([state[~incomplete], *draws])),
        np.concatenate([sample.z[~incomplete]] + [sample.z[incomplete]] * IMPUTATIONS),
        np.concatenate([weights[~incomplete]] + [weights[incomplete] / IMPUTATIONS] * IMPUTATIONS),
    )


def _observed_share(missing: Flags, weights: Floats) -> float:
    """The share of the rows' pairs of cells in which both were observed."""
    nodes = missing.shape[1]
    seen = nodes - missing.sum(axis=1)
    share = np.average(seen * (seen - 1), weights=weights) / (nodes * (nodes - 1))
    return max(float(share), 1e-6)
