"""Rows with MISSING cells: what the observed cells say about each node, and imputations."""

import numpy as np

from pyising._kernels.exact.junction import JunctionTree
from pyising._kernels.sampling.conditional import Conditionals
from pyising.binary.model.gibbs import kernel_seed
from pyising.binary.model.parameters import subgraph
from pyising.binary.model.row_models import RowModels, equal_rows
from pyising.common.arrays import MISSING, Flags, Floats, Items
from pyising.graph.network import Network

_ADVICE = "The clique is among the nodes that a row lacks, so observing more of them shrinks it."


def conditional_probabilities(
    network: Network, x: Items, z: Floats, memory_limit: float | None = None
) -> Floats:
    """Rows × nodes: the exact chance that each node is 1, given the row's other observed cells."""
    models = RowModels(network, z)
    kernel = Conditionals(models.size, models.first, models.second)
    x = np.ascontiguousarray(x)
    missing, chances = x == MISSING, np.empty(x.shape)
    for alike in equal_rows(np.packbits(missing, axis=1)):
        hidden = np.flatnonzero(missing[alike[0]])
        inside, first, second = subgraph(models.first, models.second, missing[alike[0]])
        tree = JunctionTree(len(hidden), first, second, memory_limit, _ADVICE)
        for rows, thresholds, couplings in models.blocks(alike):
            chances[rows] = kernel.marginals(
                thresholds, couplings, x[rows], hidden, np.flatnonzero(inside), tree
            )
    return chances


def resample_missing(
    network: Network,
    state: Items,
    missing: Flags,
    z: Floats,
    rng: np.random.Generator,
    sweeps: int = 1,
) -> Items:
    """A copy of the completed rows `state`, after Gibbs sweeps over the cells flagged `missing`."""
    models = RowModels(network, z)
    kernel = Conditionals(models.size, models.first, models.second)
    updated = state.copy(order="F")
    for rows, thresholds, couplings in models.blocks(np.flatnonzero(missing.any(axis=1))):
        block = np.ascontiguousarray(state[rows])
        flags = np.ascontiguousarray(missing[rows], np.uint8)
        kernel.resample(thresholds, couplings, block, flags, sweeps, kernel_seed(rng))
        updated[rows] = block
    return updated
