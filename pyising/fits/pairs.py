"""A test of every pair, from what the data say of it without its own prior."""

import numpy as np
import pandas as pd

from pyising.common.arrays import Floats
from pyising.common.names import quote_all
from pyising.errors import ConvergenceWarning, warn
from pyising.fits.state import FitState
from pyising.fits.tables import pair_table
from pyising.resampling.adjustment import adjusted

#: With fewer cases outside an item's commonest score, its estimates are far from normal.
_FEWEST_CASES = 5


def pair_tests(fit: FitState, adjust: str, level: float) -> pd.DataFrame:
    from scipy.special import ndtr, stdtr

    if fit.why_no_pairs:
        raise ValueError(f"pairs() cannot be valid for this fit: {fit.why_no_pairs}")
    posterior, size = fit.evidence, len(fit.encoding.nodes)
    _caution(fit)
    first, second = np.triu_indices(size, 1)
    entries = posterior.network
    is_pair = (entries.term == 0) & (entries.first != entries.second)
    places = np.searchsorted(
        first * size + second, (entries.first * size + entries.second)[is_pair]
    )

    def on_all_pairs(values: Floats, fill: float) -> Floats:
        spread = np.full(len(first), fill)
        spread[places] = values[is_pair]
        return spread

    estimate = on_all_pairs(posterior.estimate, np.nan)
    se = on_all_pairs(posterior.se * fit.error_factors(entries), np.nan)
    below = -np.abs(estimate / se)
    p = 2 * (ndtr(below) if fit.layout is None else stdtr(fit.layout.degrees, below))
    reach = fit.critical_value(level) * se
    p_adjusted = p.copy()
    p_adjusted[places] = adjusted(p[places], adjust)
    return pair_table(
        first,
        second,
        fit.encoding.nodes,
        estimate=estimate,
        se=se,
        lower=estimate - reach,
        upper=estimate + reach,
        p=p,
        p_adjusted=p_adjusted,
        inclusion=on_all_pairs(posterior.inclusion, 0.0),
    )


def _caution(fit: FitState) -> None:
    nodes, constant = fit.encoding.nodes, fit.evidence.degenerate
    if not fit.evidence.converged:
        warn(
            f"The posterior behind pairs() still moved by {fit.evidence.change:.2g} in its last "
            "sweep, so the tests are inexact. bayes(..., max_iter=...).pairs() can run longer.",
            ConvergenceWarning,
        )
    if constant.any():
        names = quote_all(nodes[node] for node in np.flatnonzero(constant))
        warn(f"A constant column says nothing of its pairs, so those of {names} have no test.")
    totals = fit.score_totals
    assert totals is not None
    rare = ~constant & (totals.sum(axis=0) - totals.max(axis=0) < _FEWEST_CASES - 1e-6)
    if rare.any():
        names = quote_all(nodes[node] for node in np.flatnonzero(rare))
        warn(
            f"Fewer than {_FEWEST_CASES} cases differ from the rest in {names}. The tests of such "
            "an item rest on a normal approximation that is poor there: read them as rough."
        )
