"""A fit's arrays as labelled frames. Each call builds a new frame that shares nothing."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pyising.binary.results.state import State
from pyising.common.labels import node_index
from pyising.data.encoding import Encoding
from pyising.graph.network import Network, Path

#: The 97.5% point of the normal distribution.
_Z95 = 1.959963984540054


def edge_table(fit: State) -> pd.DataFrame:
    """The interval covers those around the estimate and around it with its shrinkage undone."""
    edges, names, (se, shrinkage) = fit.edges, node_index(fit.encoding.nodes), fit.errors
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


def effect_table(network: Network, encoding: Encoding) -> pd.DataFrame:
    effects, names = network.select(network.term > 0), node_index(encoding.nodes)
    return pd.DataFrame(
        {
            "node1": names[effects.first],
            "node2": names[effects.second],
            "term": pd.Index(list(encoding.terms))[effects.term - 1],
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
