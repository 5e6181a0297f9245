"""What an Ising fit says about rows: predictions, likelihoods, accuracy and new draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyising._kernels.exact.junction import JunctionTree
from pyising.binary.model.network import Network
from pyising.binary.model.row_models import RowModels, equal_rows
from pyising.binary.model.row_sampling import draw_rows
from pyising.binary.model.unobserved import conditional_probabilities
from pyising.common.arrays import MISSING, Floats, Items
from pyising.common.checks import whole
from pyising.common.labels import node_index
from pyising.common.names import counted
from pyising.data.design import Design
from pyising.data.encoding import Encoding
from pyising.data.frames import as_rows
from pyising.data.held_out import held_out_rows
from pyising.data.sample import Sample
from pyising.errors import DataError, LimitError

if TYPE_CHECKING:
    from pyising.binary.results.result import IsingResult

_CHUNK_CELLS = 1_000_000
_UNOBSERVED = "Give NaN for a node that was not observed, and it is predicted from the rest."
_TOO_DENSE = "Use type='pseudo', or a sparser fit."


@dataclass(frozen=True)
class RowCounts:
    used: int
    dropped: int
    weighted: bool
    total_weight: float
    imputed_cells: int


def count_rows(design: Design) -> RowCounts:
    return RowCounts(
        used=len(design.x),
        dropped=int(design.n_dropped),
        weighted=bool((design.weights != 1).any()),
        total_weight=float(design.weights.sum()),
        imputed_cells=int(np.count_nonzero(design.x == MISSING)),
    )


def covariate_means(sample: Sample, origin: Floats) -> Floats:
    """The weighted means. Where they are `origin` they equal it exactly, so zeros stay zero."""
    if not len(origin):
        return origin
    means = np.average(sample.z, axis=0, weights=sample.weights)
    return np.where(np.abs(means - origin) <= 1e-12 * np.abs(sample.z).max(axis=0), origin, means)


def predictions(fit: "IsingResult", newdata: Any, kind: str) -> pd.DataFrame:
    from scipy.special import expit

    encoding = fit._encoding
    if newdata is None:
        design = fit._rows("predict() without newdata")
        x, z, index = design.x, design.z, design.index
    else:
        items = as_rows(newdata, encoding.nodes, _UNOBSERVED)
        x, z, index = encoding.items(items), encoding.columns(newdata), items.index
    known = ~np.isnan(z.sum(axis=1))
    link = np.full(x.shape, np.nan)
    link[known] = _link(fit, x[known], z[known])
    if kind == "class":
        classes = _decoded((link > 0).astype(np.int8), encoding, index)
        return classes if known.all() else classes.where(np.broadcast_to(known[:, None], x.shape))
    values = link if kind == "link" else expit(link)
    return pd.DataFrame(values, index.copy(), node_index(encoding.nodes))


def scored_rows(fit: "IsingResult", newdata: Any) -> Sample:
    if newdata is None:
        return fit._sample("loglik() without newdata")
    options = fit._request.options
    keep_gaps = options.get("na_action") == "impute"
    return held_out_rows(newdata, "newdata", options, fit._encoding, keep_gaps)


def pseudo_loglik(fit: "IsingResult", sample: Sample) -> float:
    total = 0.0
    for x, z, weights in _chunks(sample):
        link = _link(fit, x, z)
        losses = np.logaddexp(0, np.where(x == 1, -link, link))
        total -= np.sum(losses, axis=1, where=x != MISSING) @ weights
    return float(total)


def exact_loglik(fit: "IsingResult", sample: Sample, memory_limit: float | None) -> float:
    """The log probability of the observed cells, summed over rows."""
    network = fit._estimate.network
    pinned = np.isinf(network.intercepts)
    if (sample.x[:, pinned] == (network.intercepts[pinned] < 0)).any():
        return -np.inf
    models = RowModels(network, sample.z)
    tree = JunctionTree(models.size, models.first, models.second, memory_limit, _TOO_DENSE)
    total = 0.0
    for rows in equal_rows(models.offsets):
        model = models.model(rows[0])
        total -= sample.weights[rows].sum() * tree.log_partition(model.thresholds, model.couplings)
    for x, z, weights in _chunks(sample):
        on = (x == 1).astype(np.int8)
        fields = network.link(on, z)
        # Each coupling is in two nodes' fields, and each threshold in both terms.
        energy = np.sum(fields + network.link(0 * on, z), axis=1, where=(on == 1) & ~pinned) / 2
        models = RowModels(network, z)
        for row in np.flatnonzero((x == MISSING).any(axis=1)).tolist():
            hidden = np.where(x[row] == MISSING, fields[row], -np.inf)
            energy[row] += tree.log_partition(hidden, models.model(row).couplings)
        total += energy @ weights
    return float(total)


def accuracy(fit: "IsingResult") -> Floats:
    """2 × nodes: the share of observed cells classed rightly, and of the majority class."""
    right, ones, zeros = np.zeros((3, len(fit._encoding.nodes)))
    for x, z, weights in _chunks(fit._sample()):
        right += weights @ (x == (_link(fit, x, z) > 0))
        ones += weights @ (x == 1)
        zeros += weights @ (x == 0)
    return np.array([right, np.maximum(ones, zeros)]) / (ones + zeros)


def rates(fit: "IsingResult") -> Floats:
    """2 × nodes: each node's mean prediction and its observed rate, over its observed cells."""
    from scipy.special import expit

    predicted, ones, total = np.zeros((3, len(fit._encoding.nodes)))
    for x, z, weights in _chunks(fit._sample()):
        try:
            link = _link(fit, x, z)
        except LimitError:
            # A summary must not fail for this check's sake, so the complete rows stand in.
            link, weights = fit._estimate.network.link(x, z), weights * (x != MISSING).all(axis=1)
        on, counts = x == 1, x != MISSING
        if least := fit._settings.min_sum:
            # Selection forced these cells to be 1, and the node's regression left them out.
            counts &= on.sum(axis=1, keepdims=True) - on != least - 1
        predicted += weights @ (expit(link) * counts)
        ones += weights @ (on & counts)
        total += weights @ counts
    return np.array([predicted, ones]) / np.where(total > 0, total, 1)


def simulate(
    fit: "IsingResult", n: int | None, newdata: Any, rng: np.random.Generator
) -> pd.DataFrame:
    encoding = fit._encoding
    if newdata is not None and not encoding.terms:
        raise ValueError(
            "newdata gives covariates, but the fit has none. Give n, a number of rows."
        )
    if newdata is None:
        if n is None:
            alternative = ", or newdata, a frame of covariates" if encoding.terms else ""
            raise ValueError(f"simulate() needs n, the number of rows to draw{alternative}.")
        index = pd.RangeIndex(whole(0)("n", n))
        z = np.tile(fit._means, (len(index), 1))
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
    draws = draw_rows(fit._estimate.network, z, rng, fit._settings.memory_limit)
    return _decoded(draws, encoding, index)


def _link(fit: "IsingResult", x: Items, z: Floats) -> Floats:
    """The log odds of each node, given the other observed cells of its row."""
    network: Network = fit._estimate.network
    link, gaps = network.link(x, z), (x == MISSING).any(axis=1)
    if gaps.any():
        from scipy.special import logit

        limit = fit._settings.memory_limit
        link[gaps] = logit(conditional_probabilities(network, x[gaps], z[gaps], limit))
    return link


def _chunks(sample: Sample) -> Iterator[tuple[Items, Floats, Floats]]:
    step = max(_CHUNK_CELLS // sample.x.shape[1], 1)
    for start in range(0, len(sample.x), step):
        rows = slice(start, start + step)
        yield sample.x[rows], sample.z[rows], sample.weights[rows]


def _decoded(x: Items, encoding: Encoding, index: pd.Index) -> pd.DataFrame:
    """Rows of 0 and 1 as the values that they stand for."""
    columns = {}
    for node, (zero, one) in enumerate(encoding.pairs):
        # A constant column may know only its own value, which is all that it can take.
        values = pd.Index([one if zero is None else zero, zero if one is None else one])
        columns[node] = values.array.take(x[:, node])
    return pd.DataFrame(columns, index.copy()).set_axis(node_index(encoding.nodes), axis=1)
