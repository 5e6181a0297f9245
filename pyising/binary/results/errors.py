"""Which Ising fits have standard errors, and from where."""

from typing import TYPE_CHECKING

import numpy as np

from pyising.binary.estimation.settings import Settings
from pyising.binary.results.rows import RowCounts
from pyising.common.arrays import Floats
from pyising.errors import LimitError

if TYPE_CHECKING:
    from pyising.binary.results.result import IsingResult


def is_penalised(settings: Settings) -> bool:
    """Whether a penalty acted on the final estimates."""
    at_zero = settings.lam is not None and not (settings.lam > 0).any()
    return not (settings.penalty == "none" or settings.relax or at_zero)


def why_no_errors(settings: Settings, counts: RowCounts) -> str:
    """The sentence that explains a fit without standard errors, or "" if it has them."""
    if counts.imputed_cells:
        return (
            "There are no standard errors, since cells were imputed. bootstrap() gives intervals."
        )
    if settings.method == "exact" and settings.inference == "bp":
        return "There are no standard errors, since the likelihood is approximate."
    if settings.penalty in ("lasso", "adaptive") and is_penalised(settings):
        return (
            "There are no standard errors, since the estimates are shrunken towards zero. "
            "relax=True refits the chosen edges without penalty, and gives them."
        )
    return ""


def standard_errors(fit: "IsingResult") -> Floats:
    """2 × edges: each one's standard error, and the shrinkage that its interval allows for."""
    settings, edges = fit._settings, fit._edges
    none = np.full((2, len(edges.value)), np.nan)
    if edges.separated.all() or why_no_errors(settings, fit._counts):
        return none
    # This module loads SciPy, which a fit alone does not need.
    from pyising.binary.estimation.sandwich import fisher_errors, sandwich_errors

    try:
        if settings.method == "exact":
            errors = fisher_errors(fit._sample(), settings, edges)
        else:
            errors = sandwich_errors(fit._sample(), settings, fit._estimate, edges)
    except LimitError:
        return none
    errors[1] *= is_penalised(settings)
    return np.where(edges.separated, np.nan, errors)
