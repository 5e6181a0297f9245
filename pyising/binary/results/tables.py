"""A fit's arrays as labelled frames. Each call builds a new frame that shares nothing."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pyising.binary.results.state import State
from pyising.common.labels import node_index
from pyising.fits.tables import edge_table
from pyising.graph.network import Path


def edges_of(fit: State) -> pd.DataFrame:
    """The interval covers those around the estimate and around it with its shrinkage undone."""
    edges, (se, shrinkage) = fit.edges, fit.errors
    reach = fit.critical_value() * se
    lower = edges.value - reach + np.minimum(shrinkage, 0)
    upper = edges.value + reach + np.maximum(shrinkage, 0)
    return edge_table(edges, fit.encoding.nodes, se, lower, upper)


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
