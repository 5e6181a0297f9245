"""Indexes and frames labelled by column names, among which a tuple is one name."""

from collections.abc import Hashable, Sequence

import pandas as pd

from pyising.common.arrays import Floats


def node_index(nodes: Sequence[Hashable], name: str | None = None) -> pd.Index:
    return pd.Index(list(nodes), name=name, tupleize_cols=False)


def matrix_frame(matrix: Floats, nodes: Sequence[Hashable]) -> pd.DataFrame:
    return pd.DataFrame(matrix, node_index(nodes), node_index(nodes), copy=True)
