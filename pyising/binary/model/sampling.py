"""Draws from one model, by the best method for each of its connected parts."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pyising.binary.model.gibbs import chains_for, kernel_seed, plain_draws, temper
from pyising.binary.model.parameters import Parameters
from pyising.common.arrays import MISSING, Flags, Items
from pyising.errors import ConvergenceWarning, LimitError, warn

#: Components up to this size are drawn together, since each call has a fixed cost.
_SMALL_COMPONENT = 8


def draw(
    model: Parameters,
    rows: int,
    method: str,
    rng: np.random.Generator,
    memory_limit: float | None = None,
) -> Items:
    """Rows × nodes, in Fortran order."""
    model = model.detached()
    if method == "exact":
        return _exact(model, rows, rng, memory_limit)
    if method == "auto":
        with suppress(LimitError):
            return _exact(model, rows, rng, memory_limit)
    draws = np.empty((rows, model.size), np.int8, order="F")
    draws[:] = model.pins()
    for nodes in _parts(model):
        draws[:, nodes] = _draw_part(model.among(nodes), rows, method, rng, memory_limit)
    return draws


def warn_unmixed(size: int) -> None:
    warn(
        f"The Gibbs sampler failed its mixing check on {size} linked nodes: successive rows are "
        "related, or chains from different starts disagree, so the draws may not represent the "
        "model. Weaken the couplings, or raise memory_limit until exact draws are possible.",
        ConvergenceWarning,
    )


def _parts(model: Parameters) -> Iterator[Flags]:
    """Independent groups of the free nodes."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    ends = (model.first.astype(np.int32), model.second.astype(np.int32))
    graph = csr_array((np.ones(len(model.first)), ends), shape=(model.size, model.size))
    _, component = connected_components(graph, directed=False)
    part = np.where(np.bincount(component)[component] > _SMALL_COMPONENT, component, -1)
    free = model.pins() == MISSING
    return (free & (part == label) for label in np.unique(part[free]))


def _draw_part(
    model: Parameters, rows: int, method: str, rng: np.random.Generator, memory_limit: float | None
) -> Items:
    if method == "auto":
        with suppress(LimitError):
            return _exact(model, rows, rng, memory_limit)
    draws = plain_draws(chains_for(model, rng), rows)
    if draws is not None:
        return draws
    tempering = temper(model, rng)
    if not tempering.mixed:
        warn_unmixed(model.size)
    return tempering.draw(rows, rng)


def _exact(
    model: Parameters, rows: int, rng: np.random.Generator, memory_limit: float | None
) -> Items:
    return model.tree(memory_limit).draw(model.thresholds, model.couplings, rows, kernel_seed(rng))
