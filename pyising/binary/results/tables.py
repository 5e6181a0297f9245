"""A fit's arrays as labelled frames. Each call builds a new frame that shares nothing."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pyising.binary.estimation.estimate import Path
from pyising.binary.model.network import Network
from pyising.common.arrays import Floats
from pyising.common.labels import node_index

#: The 97.5% point of the normal distribution.
_Z95 = 1.959963984540054


def edges_at(network: Network, at: Floats) -> Network:
    """The non-zero couplings of a symmetric network at the covariate values `at`."""
    size = len(network.intercepts)
    edges = network.select(network.first != network.second)
    factor = np.concatenate([[1.0], at - network.origin])[edges.term]
    pairs, slot = np.unique(edges.first * size + edges.second, return_inverse=True)
    value = np.bincount(slot, edges.value * factor, len(pairs)).astype(float)
    separated = np.bincount(slot, edges.separated, len(pairs)) > 0
    first, second = np.divmod(pairs, size)
    summed = Network(network.thresholds(at), first, second, 0 * pairs, value, separated, at)
    return summed.select(value != 0)


def edge_table(edges: Network, errors: Floats, nodes: Sequence[Hashable]) -> pd.DataFrame:
    """The interval covers those around the estimate and around it with its shrinkage undone."""
    names, (se, shrinkage) = node_index(nodes), errors
    return pd.DataFrame(
        {
            "node1": names[edges.first],
            "node2": names[edges.second],
            "estimate": edges.value,
            "odds_ratio": np.exp(edges.value),
            "se": se,
            "lower": edges.value - _Z95 * se + np.minimum(shrinkage, 0),
            "upper": edges.value + _Z95 * se + np.maximum(shrinkage, 0),
            "separated": edges.separated,
        },
        copy=True,
    )


def effect_table(network: Network, nodes: Sequence[Hashable], terms: Sequence[str]) -> pd.DataFrame:
    effects, names = network.select(network.term > 0), node_index(nodes)
    return pd.DataFrame(
        {
            "node1": names[effects.first],
            "node2": names[effects.second],
            "term": pd.Index(list(terms))[effects.term - 1],
            "estimate": effects.value,
        }
    )


def path_table(path: Path, nodes: Sequence[Hashable]) -> pd.DataFrame:
    """One row a step, and for nodewise fits a step of each node in turn."""
    block, step = np.nonzero(~np.isnan(path.lam.T))
    table = pd.DataFrame(
        {
            name: getattr(path, name)[step, block]
            for name in ("lam", "df", "loglik", "criterion", "converged")
        }
    )
    if (table["df"] % 1 == 0).all():
        table["df"] = table["df"].astype(np.int64)
    if path.one_sided:
        table.insert(0, "node", node_index(nodes)[block] if path.lam.shape[1] > 1 else "all")
    return table
