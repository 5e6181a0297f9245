"""Where each option applies, and which combinations cannot be fitted."""

from collections.abc import Collection, Mapping
from typing import Any

from pyising.binary.estimation.settings import PAPER_VARIANTS
from pyising.fits.request import fix_seed

_PENALISED: dict[str, tuple[str, ...]] = {"penalty": ("scad", "mcp", "lasso", "adaptive")}
#: An option, and the values of others that it needs. Each comes after those that it depends on.
_NEEDS: dict[str, dict[str, tuple[str, ...]]] = {
    "variant": {"penalty": ("scad", "mcp")},
    "concavity": {"penalty": ("scad", "mcp")},
    "lam": _PENALISED,
    "nlambda": _PENALISED,
    "lambda_min_ratio": _PENALISED,
    "criterion": _PENALISED,
    "gamma": {**_PENALISED, "criterion": ("ebic",)},
    "folds": {**_PENALISED, "criterion": ("cv",)},
    "validation": {**_PENALISED, "criterion": ("validation",)},
    "relax": _PENALISED,
    "rule": {"method": ("nodewise",)},
    "lam_per_node": {"method": ("nodewise",), **_PENALISED},
    "moderate": {"method": ("pseudo", "nodewise")},
    "solver": {"method": ("pseudo", "nodewise")},
    "inference": {"method": ("exact",)},
    "memory_limit": {"method": ("exact",), "inference": ("junction",)},
}
_PAPER_NEEDS: dict[str, tuple[str, ...]] = {"penalty": ("scad",), "method": ("pseudo",)}
_USUAL = {"method": "pseudo", "penalty": "scad", "criterion": "ebic", "inference": "junction"}


def in_force(options: Mapping[str, Any], name: str) -> str:
    """The value, given or not, of an option that others depend on."""
    usual = "bic" if name == "criterion" and _follows_paper(options) else _USUAL[name]
    return options.get(name, usual)


def settle(options: Mapping[str, Any], inherited: Collection[str] = ()) -> dict[str, Any]:
    """Drop `inherited` options that do not apply, refuse others, and fix any seed needed."""
    settled = dict(options)
    if not settled.get("relax"):
        settled.pop("relax", None)
    for name in _NEEDS:
        if name in settled and (objection := _objection(name, settled)):
            if name not in inherited:
                raise ValueError(objection)
            del settled[name]
    _check_combination(settled)
    return fix_seed(settled)


def _follows_paper(options: Mapping[str, Any]) -> bool:
    return options.get("variant") in PAPER_VARIANTS


def _objection(name: str, options: Mapping[str, Any]) -> str:
    needs = _PAPER_NEEDS if name == "variant" and _follows_paper(options) else _NEEDS[name]
    for other, allowed in needs.items():
        found = in_force(options, other)
        if found not in allowed:
            origin = "" if other in options else ", the default"
            if origin and other == "criterion" and _follows_paper(options):
                origin += f" with variant={options['variant']!r}"
            return (
                f"{name} does not apply with {other}={found!r}{origin}. "
                f"Leave {name} out, or use {other}={' or '.join(map(repr, allowed))}."
            )
    is_grid = name in ("nlambda", "lambda_min_ratio")
    if is_grid and "lam" in options and options.get("penalty") == "lasso":
        return (
            f"{name} does not apply when lam is given with penalty='lasso', "
            "since there is then no automatic grid. Leave one of them out."
        )
    return ""


def _check_combination(options: Mapping[str, Any]) -> None:
    if options.get("concavity", 3) <= 2 and in_force(options, "penalty") == "scad":
        raise ValueError(
            f"concavity must be above 2 with penalty='scad', not {options['concavity']:g}."
        )
    if options.get("criterion") == "validation" and "validation" not in options:
        raise ValueError("criterion='validation' needs validation=, a frame of held-out rows.")
    if options.get("method") == "exact" and options.get("na_action") == "impute":
        raise ValueError(
            "na_action='impute' is not available with method='exact'. "
            "Use method='pseudo' or 'nodewise', or na_action='omit'."
        )
    if options.get("criterion") == "cv" and options.get("na_action") == "impute":
        raise ValueError(
            "criterion='cv' is not available with na_action='impute', since held-out cells would "
            "be predicted by the model that imputed them. Use criterion='ebic' or 'validation'."
        )
    if options.get("moderate") is False and options.get("intercept") is False:
        raise ValueError(
            "moderate=False lets covariates shift only the thresholds, and intercept=False leaves "
            "no free thresholds to shift. Leave one of them out."
        )
