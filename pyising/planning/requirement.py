"""From simulated studies to the number of rows at which a target is met often enough."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.checks import check_given, real

MEASURES = ("sensitivity", "fdr", "f1", "correlation", "strength_correlation")
_SHARE = real("a number from 0 to 1, such as 0.8", lambda value: 0 <= value <= 1)
PROBABILITY = real("a share above 0 and at most 1, such as 0.8", lambda value: 0 < value <= 1)
#: Lets 4 edges of 5 count as 0.8.
_ROUNDING = 1e-12


def check_targets(given: Mapping[str, Any]) -> dict[str, float]:
    return check_given(dict.fromkeys(MEASURES, _SHARE), given) or {"sensitivity": 0.8}


def in_words(targets: Mapping[str, float]) -> str:
    return " and ".join(
        f"{name} {'≤' if name == 'fdr' else '≥'} {value:g}" for name, value in targets.items()
    )


def margins(studies: pd.DataFrame, targets: Mapping[str, float]) -> pd.Series:
    """By size: how far each study is inside its nearest target. A failed one is far outside."""
    gaps = [
        (studies[name] - value) * (-1 if name == "fdr" else 1) for name, value in targets.items()
    ]
    least = np.nan_to_num(np.min(gaps, axis=0), nan=-1.0) + _ROUNDING
    return pd.Series(least, pd.Index(studies["size"]))


def crossing(found: pd.Series, probability: float, errors: float = 0.0) -> float:
    """The size at which that share of the margins first reaches 0, or NaN.

    A share leaps from 0 to 1 between two sizes, but the margin's quantile is nearly straight in
    log size, so that is interpolated. `errors` moves the share by so many standard errors.
    """
    before = None
    for size, group in found.groupby(level=0):
        share = probability + errors * math.sqrt(probability * (1 - probability) / len(group))
        rank = min(max(math.ceil(share * len(group) - 1e-9), 1), len(group))
        margin = np.sort(group.to_numpy())[-rank]
        if margin >= 0:
            if before is None:
                return int(size)
            between = before[0] * (size / before[0]) ** (before[1] / (before[1] - margin))
            return min(_rounded_up(between), int(size))
        before = size, margin
    return math.nan


def _rounded_up(size: float) -> int:
    """To two digits, which is all that a simulation can tell."""
    unit = 10 ** max(math.floor(math.log10(size)) - 1, 0)
    return math.ceil(size / unit) * unit
