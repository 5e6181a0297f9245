"""What the user asked for, kept with the fit so that it can be asked again with changes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from pyising.binary.options.resolve import is_by_node
from pyising.binary.options.scope import in_force, settle
from pyising.binary.options.values import CHECKS
from pyising.common.checks import check_given
from pyising.common.labels import matrix_frame
from pyising.common.spellings import fitting_advice, unknown_option
from pyising.data.design import Design, build_design, read_formula
from pyising.data.frames import as_frame, split_arguments
from pyising.data.snapshot import CodedFrame, take_snapshot
from pyising.data.weights import weights_column
from pyising.errors import DataError

_DESIGN_OPTIONS = ("weights", "na_action", "levels", "missing")
ISING_OPTIONS = tuple(name for name in CHECKS if name != "min_sum")
ISINGFIT_OPTIONS = (
    *("gamma", "rule", "min_sum", "lam", "penalty_factor", "relax", *_DESIGN_OPTIONS),
    *("tol", "max_iter", "n_jobs", "random_state", "progress"),
)
#: The options of `ising()` that IsingFit's recipe fixes.
_RECIPE = {
    "method": "nodewise",
    "penalty": "lasso",
    "criterion": "ebic",
    "standardize": True,
    "intercept": True,
    "lam_per_node": True,
}


@dataclass(frozen=True, eq=False)
class Request:
    """A call of `ising()` or `isingfit()`."""

    formula: str | None
    #: Checked, and holding only what applies. One that is absent takes its default.
    options: dict[str, Any]
    isingfit: bool
    #: The data as given. A fit read from a file has none.
    snapshot: pd.DataFrame | CodedFrame | None = None


def open_request(
    formula: str | None, data: object, options: Mapping[str, Any], isingfit: bool
) -> tuple[Request, Design]:
    """Check a call's options, then read its data."""
    checked = check_given(CHECKS, options)
    if isingfit:
        checked |= {"method": "nodewise", "penalty": "lasso"}
    return _read(Request(formula, settle(checked), isingfit), data)


def amend(request: Request, design: Design, changes: Mapping[str, Any]) -> tuple[Request, Design]:
    """The request with `changes`, and its design, which is `design` unless they affect it."""
    known = [*CHECKS, "formula", "data"]
    for name in changes:
        if name not in known:
            raise foreign_option("update", name, known)
    given = check_given(CHECKS, {name: changes[name] for name in changes if name in CHECKS})
    inherited = {name: value for name, value in request.options.items() if name not in changes}
    isingfit = request.isingfit and _keeps_recipe(inherited | given)
    if not isingfit:
        if "min_sum" in given:
            raise ValueError("min_sum applies only to isingfit(), with none but its own options.")
        inherited.pop("min_sum", None)
    nodes = design.encoding.nodes
    if is_by_node(inherited.get("lam"), nodes, in_force(request.options, "method")) and (
        in_force(inherited | given, "method") != "nodewise" or given.get("lam_per_node") is False
    ):
        del inherited["lam"]
    formula = changes.get("formula", request.formula)
    amended = Request(formula, settle(inherited | given, inherited), isingfit, request.snapshot)
    if changes.keys().isdisjoint(["formula", "data", *_DESIGN_OPTIONS]):
        return amended, design

    data = split_arguments(formula, _data_again(request, amended, changes))[1]
    if "formula" in changes or "data" in changes:
        _drop_unused_columns(amended, as_frame(data), inherited)
    amended, redone = _read(amended, data)
    if "moderate" in inherited and not redone.encoding.terms:
        amended.options.pop("moderate", None)
    if isinstance(factor := inherited.get("penalty_factor"), np.ndarray):
        # The nodes may have changed, so from here on the factors go by name.
        amended.options["penalty_factor"] = matrix_frame(factor, nodes)
    return amended, redone


def foreign_option(function: str, name: str, known: Collection[str]) -> TypeError:
    """The error for an option that `function` lacks, though its sibling may have it."""
    advice = fitting_advice(name)
    if name == "min_sum":
        advice = "It belongs to isingfit()."
    elif name in CHECKS:
        advice = f"Use ising(..., method='nodewise', {name}=...), which departs from IsingFit."
    return unknown_option(function, name, known, advice)


def _read(request: Request, data: object) -> tuple[Request, Design]:
    options, frame = request.options, as_frame(data)
    for_design = {name: options[name] for name in _DESIGN_OPTIONS if name in options}
    design = build_design(request.formula, frame, **for_design)
    if column := weights_column(options.get("weights"), frame):
        options["weights"] = column[0]
    elif "weights" in options and is_hashable(options["weights"]):
        # From here on, hashable weights are a column's name, which a tuple of numbers is not.
        options["weights"] = np.array(options["weights"], float)
    snapshot = take_snapshot(data, frame, design)
    return Request(request.formula, options, request.isingfit, snapshot), design


def _keeps_recipe(options: Mapping[str, Any]) -> bool:
    others = {name: options[name] for name in options if name not in ISINGFIT_OPTIONS}
    return {"method", "penalty"} <= others.keys() and all(
        name in _RECIPE and value == _RECIPE[name] for name, value in others.items()
    )


def _data_again(request: Request, amended: Request, changes: Mapping[str, Any]) -> object:
    snapshot, weights = request.snapshot, request.options.get("weights")
    if snapshot is None:
        name = next(name for name in changes if name in ("formula", "data", *_DESIGN_OPTIONS))
        raise DataError(
            f"A saved fit holds its rows already coded, so update() cannot change {name}. "
            "Call ising() or isingfit() on the original data."
        )
    if changes.get("data") is not None:
        if "weights" not in changes and not is_hashable(weights):
            raise ValueError("The fit's weights belong to its own rows. With data=, give weights=.")
        return changes["data"]
    frame = snapshot.restore() if isinstance(snapshot, CodedFrame) else snapshot
    # A column that stops being the weights must not become a node.
    kept = weights_column(amended.options.get("weights"), frame)
    named = amended.formula or ""
    return frame.drop(
        columns=[
            column
            for column in weights_column(weights, frame)
            if column not in kept and not re.search(rf"\b{re.escape(str(column))}\b", named)
        ]
    )


def _drop_unused_columns(request: Request, frame: pd.DataFrame, inherited: Collection[str]) -> None:
    """Cut inherited mappings by column down to the columns that the new formula uses."""
    options = request.options
    for name in "levels", "missing":
        if name in inherited and isinstance(options[name], Mapping | pd.Series):
            weights = weights_column(options.get("weights"), frame)
            used, terms = read_formula(request.formula, frame, weights)
            used += terms.columns() if terms and name == "missing" else ()
            options[name] = {key: value for key, value in options[name].items() if key in used}
