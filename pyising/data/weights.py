"""Frequency weights, from a column or an array."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.arrays import Floats
from pyising.common.names import counted, quote, unknown_column
from pyising.data.frames import select_columns
from pyising.errors import DataError


def weights_column(weights: Any, frame: pd.DataFrame) -> list[Hashable]:
    """The name of the column that holds the weights, in a list that is empty if none does."""
    if weights is None:
        return []
    if isinstance(weights, pd.Series):
        # weights=df["count"] means what weights="count" does.
        named = weights.name is not None and weights.name in frame.columns
        return [weights.name] if named and weights.equals(frame[weights.name]) else []
    if pd.api.types.is_hashable(weights) and weights in frame.columns:
        return [weights]
    if pd.api.types.is_scalar(weights):
        raise unknown_column(weights, frame.columns, "weights=")
    return []


def read_weights(weights: Any, frame: pd.DataFrame) -> Floats:
    """One finite, non-negative number a row."""
    label = "weights="
    if column := weights_column(weights, frame):
        label = f"The weights column {quote(column[0])}"
        weights = select_columns(frame, column).iloc[:, 0]
    try:
        if isinstance(weights, pd.Series):
            weights = _aligned(weights, frame.index).to_numpy(float, na_value=np.nan)
        values = np.array(weights, dtype=float)
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        raise DataError(f"{label} must hold numbers, one a row: {error}.") from None
    if values.shape != (len(frame),):
        raise DataError(
            f"weights= has shape {values.shape}, but the data have {counted(len(frame), 'row')}. "
            "Give one weight a row, or a column's name."
        )
    for fault, rows in (("missing or infinite", ~np.isfinite(values)), ("negative", values < 0)):
        if rows.any():
            raise DataError(
                f"{label} has {counted(int(rows.sum()), fault + ' value')}, the first being "
                f"{quote(values[rows][0])} at row {quote(frame.index[rows.argmax()])}. A weight "
                "counts how often its row occurs, so it must be 0 or more."
            )
    return values


def _aligned(weights: pd.Series, index: pd.Index) -> pd.Series:
    if weights.index.equals(index):
        return weights
    if weights.index.is_unique and index.isin(weights.index).all():
        return weights.reindex(index)
    raise DataError(
        "weights= is a Series whose index does not match the data's. Align the two, or pass "
        "weights.to_numpy() to match them by position."
    )
