"""Permutation p-values, and statsmodels' adjustments of them."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from pyising.arrays import Floats
from pyising.options.values import choice

ALPHA = 0.05
#: Statistics this close are equal within the solver's tolerance, and a tie counts as exceeding.
_TIE = 1e-5
_METHODS = (
    *("holm", "bonferroni", "sidak", "holm-sidak", "simes-hochberg", "hommel"),
    *("fdr_bh", "fdr_by", "none"),
)
_R_NAMES = {"BH": "fdr_bh", "fdr": "fdr_bh", "BY": "fdr_by", "hochberg": "simes-hochberg"}


def check_method(method: Any) -> str:
    name = _R_NAMES.get(method, method) if isinstance(method, str) else method
    return choice(*_METHODS)("adjust", "none" if name is None else name)


def p_values(observed: Any, permuted: Floats) -> Floats:
    """Two-sided (b + 1) / (n + 1), for differences with one row a permutation."""
    reached = np.abs(permuted) >= np.abs(observed) * (1 - _TIE)
    return (reached.sum(axis=0) + 1) / (len(permuted) + 1)


def adjusted(p: Floats, method: str) -> Floats:
    if method == "none" or not len(p):
        return p.copy()
    from statsmodels.stats.multitest import multipletests

    # Šidák's formula takes the log of 1 − p, and is right all the same where p is 1.
    with np.errstate(divide="ignore"):
        return multipletests(p, method=method)[1]


@lru_cache
def permutations_needed(tests: int, method: str) -> int:
    """The fewest with which one difference among `tests` can reach ALPHA once adjusted."""
    tiny = 1e-15
    # For one small p-value Hommel's answer is Holm's, which takes far less time.
    lone = adjusted(np.append(tiny, np.ones(tests - 1)), "holm" if method == "hommel" else method)
    reach = -math.log1p(-ALPHA) if "sidak" in method else ALPHA
    return math.ceil(round(lone[0] / tiny / reach, 3)) - 1
