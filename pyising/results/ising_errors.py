"""Which Ising fits have standard errors, and from where."""

from typing import TYPE_CHECKING

import numpy as np

from pyising.arrays import Floats
from pyising.errors import LimitError
from pyising.estimators.settings import Settings
from pyising.results.ising_rows import RowCounts

if TYPE_CHECKING:
    from pyising.results.ising_result import IsingResult


def why_no_errors(settings: Settings, counts: RowCounts) -> str:
    """The sentence that explains a fit without standard errors, or "" if it has them."""
    if counts.imputed_cells:
        return (
            "There are no standard errors, since cells were imputed. bootstrap() gives intervals."
        )
    if settings.method == "exact" and settings.inference == "bp":
        return "There are no standard errors, since the likelihood is approximate."
    unpenalised = settings.relax or (settings.lam is not None and not settings.lam.any())
    if settings.penalty in ("lasso", "adaptive") and not unpenalised:
        return (
            "There are no standard errors, since the estimates are shrunken towards zero. "
            "relax=True refits the chosen edges without penalty, and gives them."
        )
    return ""


def standard_errors(fit: "IsingResult") -> Floats:
    """One for each of the fit's edges, or NaN."""
    settings, edges = fit._settings, fit._edges
    none = np.full(len(edges.value), np.nan)
    if edges.separated.all() or why_no_errors(settings, fit._counts):
        return none
    # This module loads SciPy, which a fit alone does not need.
    from pyising.estimators.sandwich import fisher_errors, sandwich_errors

    if settings.method != "exact":
        errors = sandwich_errors(fit._sample(), settings, fit._estimate, edges)
    else:
        try:
            errors = fisher_errors(fit._counts.total_weight, settings, edges)
        except LimitError:
            return none
    return np.where(edges.separated, np.nan, errors)
