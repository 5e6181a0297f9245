"""What an Ising fit says about rows: predictions and new draws, in the data's own coding."""

from typing import Any

import numpy as np
import pandas as pd

from pyising.binary.model.row_sampling import draw_rows
from pyising.binary.model.scores import log_odds
from pyising.binary.results.calibration import warn_if_miscalibrated
from pyising.binary.results.state import State
from pyising.common.arrays import Items
from pyising.common.checks import whole
from pyising.common.labels import node_index
from pyising.common.names import counted
from pyising.data.encoding import Encoding
from pyising.data.frames import as_rows
from pyising.data.held_out import held_out_rows
from pyising.data.sample import Sample
from pyising.errors import DataError

_UNOBSERVED = "Give NaN for a node that was not observed, and it is predicted from the rest."


def predictions(fit: State, newdata: Any, kind: str) -> pd.DataFrame:
    from scipy.special import expit

    encoding = fit.encoding
    if newdata is None:
        design = fit.rows("predict() without newdata")
        x, z, index = design.x, design.z, design.index
    else:
        items = as_rows(newdata, encoding.nodes, _UNOBSERVED)
        x, z, index = encoding.items(items), encoding.columns(newdata), items.index
    known = ~np.isnan(z.sum(axis=1))
    link = np.full(x.shape, np.nan)
    link[known] = log_odds(fit.network, x[known], z[known], fit.settings.memory_limit)
    warn_if_miscalibrated(fit)
    if kind == "class":
        classes = _decoded((link > 0).astype(np.int8), encoding, index)
        return classes if known.all() else classes.where(np.broadcast_to(known[:, None], x.shape))
    values = link if kind == "link" else expit(link)
    return pd.DataFrame(values, index.copy(), node_index(encoding.nodes))


def scored_rows(fit: State, newdata: Any) -> Sample:
    if newdata is None:
        return fit.rows("loglik() without newdata").sample
    options = fit.request.options
    keep_gaps = options.get("na_action") == "impute"
    return held_out_rows(newdata, "newdata", options, fit.encoding, keep_gaps)


def predictability(fit: State) -> pd.DataFrame:
    warn_if_miscalibrated(fit)
    accuracy, baseline = fit.accuracy
    gain = (accuracy - baseline) / np.where(baseline < 1, 1 - baseline, 1.0)
    columns = {"accuracy": accuracy, "baseline": baseline, "normalized": gain}
    return pd.DataFrame(columns, node_index(fit.encoding.nodes), copy=True)


def simulate(fit: State, n: int | None, newdata: Any, rng: np.random.Generator) -> pd.DataFrame:
    encoding = fit.encoding
    if newdata is not None and not encoding.terms:
        raise ValueError(
            "newdata gives covariates, but the fit has none. Give n, a number of rows."
        )
    if newdata is None:
        if n is None:
            alternative = ", or newdata, a frame of covariates" if encoding.terms else ""
            raise ValueError(f"simulate() needs n, the number of rows to draw{alternative}.")
        index = pd.RangeIndex(whole(0)("n", n))
        z = np.tile(fit.means, (len(index), 1))
    else:
        covariates = as_rows(newdata, encoding.covariates)
        z, index = encoding.columns(covariates), covariates.index
        if n is not None and n != len(z):
            raise ValueError(
                f"n is {n!r}, but newdata has {counted(len(z), 'row')}, and each gets one draw. "
                "Leave n out."
            )
        if lacking := np.isnan(z).any(axis=1).sum():
            raise DataError(
                f"newdata has a missing covariate in {counted(lacking, 'row')}. "
                "Drop those rows, or fill them in."
            )
    draws = draw_rows(fit.network, z, rng, fit.settings.memory_limit)
    warn_if_miscalibrated(fit)
    return _decoded(draws, encoding, index)


def _decoded(x: Items, encoding: Encoding, index: pd.Index) -> pd.DataFrame:
    """Rows of 0 and 1 as the values that they stand for."""
    columns = {}
    for node, (zero, one) in enumerate(encoding.pairs):
        # A constant column may know only its own value, which is all that it can take.
        values = pd.Index([one if zero is None else zero, zero if one is None else one])
        columns[node] = values.array.take(x[:, node])
    return pd.DataFrame(columns, index.copy()).set_axis(node_index(encoding.nodes), axis=1)
