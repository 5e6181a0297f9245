"""One draw per row, where covariates give each row its own model."""

from contextlib import suppress

import numpy as np

from pyising._kernels.exact.junction import JunctionTree
from pyising.binary.model import sampling
from pyising.binary.model.gibbs import chains_for, kernel_seed, plain_draws, temper
from pyising.binary.model.row_models import RowModels, equal_rows
from pyising.common.arrays import Floats, Ints, Items
from pyising.errors import LimitError
from pyising.graph.network import Network

#: With this few different models, each can afford a sampler tuned for it alone.
_FEW_MODELS = 4
#: Table entries, a node, below which an exact draw costs no more than a proved Gibbs draw.
_CHEAP_ENTRIES = 4096


def draw_rows(
    network: Network, z: Floats, rng: np.random.Generator, memory_limit: float | None = None
) -> Items:
    """Rows × nodes in Fortran order, each drawn from `network` at its row of `z`."""
    models = RowModels(network, z)
    groups = equal_rows(models.offsets)
    draws = np.empty((len(z), models.size), np.int8, order="F")
    if len(groups) <= _FEW_MODELS:
        for rows in groups:
            draws[rows] = sampling.draw(models.model(rows[0]), len(rows), "auto", rng, memory_limit)
        return draws

    tree = None
    with suppress(LimitError):
        tree = JunctionTree(models.size, models.first, models.second, memory_limit)
    if tree is None or tree.entries > _CHEAP_ENTRIES * models.size:
        groups = _draw_plainly(models, groups, draws, rng)
    if tree is not None:
        for rows in groups:
            model = models.model(rows[0])
            draws[rows] = tree.draw(model.thresholds, model.couplings, len(rows), kernel_seed(rng))
    elif groups:
        _draw_tempered(models, groups, draws, rng)
    return draws


def _draw_plainly(
    models: RowModels, groups: list[Ints], draws: Items, rng: np.random.Generator
) -> list[Ints]:
    """Fill in the groups for which one Gibbs chain provably serves, and return the others."""
    chains, stubborn = chains_for(models.model(0), rng), []
    for rows in groups:
        model = models.model(rows[0])
        chains.set_parameters(model.thresholds, model.couplings)
        drawn = plain_draws(chains, len(rows))
        if drawn is None:
            stubborn.append(rows)
        else:
            draws[rows] = drawn
    return stubborn


def _draw_tempered(
    models: RowModels, groups: list[Ints], draws: Items, rng: np.random.Generator
) -> None:
    """Tune and check on the strongest model and a typical one; all rows get the slower schedule."""
    strength = [np.abs(models.model(rows[0]).couplings).sum() for rows in groups]
    pilots = np.argsort(strength)[[len(groups) // 2, -1]]
    tuned = [temper(models.model(groups[pilot][0]), rng) for pilot in pilots]
    if not all(tempering.mixed for tempering in tuned):
        sampling.warn_unmixed(models.size)
    slowest = max(tuned, key=lambda tempering: tempering.spacing * len(tempering.ladder))
    chains = slowest.ensembles[0]
    for rows in groups:
        model = models.model(rows[0])
        chains.set_parameters(model.thresholds, model.couplings)
        draws[rows] = slowest.draw_afresh(chains, len(rows), rng)
