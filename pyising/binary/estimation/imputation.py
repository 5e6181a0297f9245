"""Stochastic EM for missing cells, which are drawn from the Ising conditionals themselves."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pyising.binary.estimation.outcome import Estimate
from pyising.binary.estimation.settings import Settings
from pyising.binary.model.unobserved import resample_missing
from pyising.common.arrays import Floats, Items
from pyising.data.completions import Completions
from pyising.data.sample import Sample
from pyising.graph.network import Network

BURN_IN = 12
IMPUTATIONS = 10
SWEEPS = 5
#: Stands for the infinite threshold of a constant node.
_CERTAIN = 100.0


def impute(
    sample: Sample, settings: Settings, fit: Callable[[Sample, Settings], Estimate]
) -> Sample:
    """A complete sample: each incomplete case once for each imputation, sharing its weight.

    Cells are drawn from a relaxed lasso tuned by BIC, which is denser than the final network, so
    that an edge is not lost for having been missed early on.
    """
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
    rows = Completions(sample, np.full(sample.x.shape[1], 2), IMPUTATIONS, generator)
    for iteration in range(BURN_IN + IMPUTATIONS):
        network = fit(rows.current(), working).network
        rows.redraw(
            partial(resample_missing, network, rng=generator, sweeps=SWEEPS),
            partial(_log_weights, network),
            keep=iteration >= BURN_IN,
        )
    return rows.stacked()


def _log_weights(network: Network, x: Items, z: Floats) -> Floats:
    """Each complete row's log probability, but for a constant that depends on z alone."""
    finite = replace(network, intercepts=np.clip(network.intercepts, -_CERTAIN, _CERTAIN))
    return (x * (finite.link(x, z) + finite.link(0 * x, z))).sum(axis=1) / 2
