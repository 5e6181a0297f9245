"""What each option may be, taken alone. A check returns the value in the form that is kept."""

import copy
import math
import numbers
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyising.binary.estimation.rules import RULES
from pyising.common.arrays import Floats
from pyising.common.names import suggest
from pyising.data.frames import as_frame
from pyising.data.snapshot import private_copy

Check = Callable[[str, Any], Any]

_OTHER_NAMES = {
    "l1": "lasso",
    "alasso": "adaptive",
    "uni": "nodewise",
    "pl": "pseudo",
    "ll": "exact",
    "drop": "omit",
    "raise": "fail",
    "listwise": "omit",
}


def _refuse(name: str, wanted: str, value: object, hint: str = "") -> ValueError:
    return ValueError(f"{name} must be {wanted}, not {reprlib.repr(value)}. {hint}".strip())


def choice(*choices: str) -> Check:
    def check(name: str, value: object) -> str:
        if isinstance(value, str) and value in choices:
            return str(value)
        plain = str(value).lower().removeprefix("na.")
        hint = suggest(_OTHER_NAMES.get(plain, plain), choices)
        raise _refuse(name, f"one of {', '.join(map(repr, choices))}", value, hint)

    return check


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise _refuse(name, "True or False", value)


def real(wanted: str, allowed: Callable[[float], bool], kind: type = float) -> Check:
    def check(name: str, value: Any) -> float:
        is_number = isinstance(value, float | numbers.Real) and not isinstance(value, bool)
        if is_number and math.isfinite(value) and allowed(float(value)):
            return kind(value)
        raise _refuse(name, wanted, value)

    return check


def whole(least: int) -> Check:
    return real(
        f"a whole number, {least} or more", lambda value: value >= least and value % 1 == 0, int
    )


def _floats(name: str, wanted: str, value: Any) -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "US" and not isinstance(value, bool):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise _refuse(name, wanted, value)


def _lam(name: str, value: Any) -> Floats | pd.Series:
    """A Series is kept whole, since only the nodes can tell whether it is by node."""
    wanted = "a number, a sequence of numbers or a Series by node, each finite and 0 or more"
    if isinstance(value, Mapping):
        value = pd.Series(value).rename_axis("node")
    labelled = isinstance(value, pd.Series)
    values = np.atleast_1d(_floats(name, wanted, value))
    known = values[~np.isnan(values)] if labelled else values
    if values.ndim != 1 or not values.size or not ((known >= 0) & (known < np.inf)).all():
        raise _refuse(name, wanted, value)
    return pd.Series(values, value.index) if labelled else values


def _penalty_factor(name: str, value: Any) -> Floats | pd.DataFrame:
    values = _floats(name, "a square array or labelled frame of numbers", value)
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise ValueError(
            f"{name} must be square, with a row and a column for each node, "
            f"but its shape is {values.shape}."
        )
    if isinstance(value, pd.DataFrame):
        return pd.DataFrame(values, value.index, value.columns)
    return values


def _validation(name: str, value: Any) -> pd.DataFrame | np.ndarray:
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, str | numbers.Number):
        raise _refuse(name, "a frame of held-out rows with the data's columns", value)
    return private_copy(value) if isinstance(value, pd.DataFrame) else as_frame(value).copy()


def _seed(name: str, value: Any) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return int.from_bytes(value.bytes(4), "little")
    if isinstance(value, np.random.SeedSequence):
        return int(value.generate_state(1)[0])
    raise _refuse(name, "a whole number, 0 or more, or a NumPy Generator or SeedSequence", value)


def _for_the_design(name: str, value: object) -> object:
    """`build_design` checks these against the data."""
    return copy.deepcopy(value)


CHECKS: dict[str, Check] = {
    "method": choice("pseudo", "nodewise", "exact"),
    "penalty": choice("scad", "mcp", "lasso", "adaptive", "none"),
    "concavity": real("a number above 2 for SCAD or above 1 for MCP", lambda value: value > 1),
    "lam": _lam,
    "nlambda": whole(2),
    "lambda_min_ratio": real("a number between 0 and 1", lambda value: 0 < value < 1),
    "criterion": choice("ebic", "bic", "aic", "cv", "validation"),
    "gamma": real("a number, 0 or more", lambda value: value >= 0),
    "folds": whole(2),
    "validation": _validation,
    "variant": choice("scad1", "scad2", "scad2**"),
    "standardize": flag,
    "intercept": flag,
    "penalty_factor": _penalty_factor,
    "rule": choice(*RULES),
    "lam_per_node": flag,
    "relax": flag,
    "moderate": flag,
    "min_sum": whole(0),
    "weights": _for_the_design,
    "na_action": choice("omit", "fail", "impute"),
    "levels": _for_the_design,
    "missing": _for_the_design,
    "solver": choice("newton", "cma"),
    "inference": choice("junction", "bp"),
    "memory_limit": real("a number of bytes, such as 4e9", lambda value: value >= 1, int),
    "tol": real("a positive number", lambda value: value > 0),
    "max_iter": whole(1),
    "n_jobs": real(
        "a number of threads, or -1 for all", lambda value: value != 0 and value % 1 == 0, int
    ),
    "random_state": _seed,
    "progress": flag,
}


def check_values(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given (None is not), checked and safe from the caller's edits."""
    return {name: CHECKS[name](name, value) for name, value in options.items() if value is not None}
