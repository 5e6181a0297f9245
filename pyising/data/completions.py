"""The cases of a sample with their missing cells filled in, each case for itself.

A row of weight 1,000 is a thousand cases. Filled in all alike, their chance agreement would pass
for evidence. So a row is copied once for each case. A crowded row, with more cases than there are
ways to fill it in, is instead listed once for each way, and its cases are shared out among those.
"""

from collections.abc import Callable

import numpy as np

from pyising.common.arrays import MISSING, Flags, Floats, Ints, Items
from pyising.data.sample import Sample
from pyising.errors import LimitError

BURN_IN = 12
IMPUTATIONS = 10
#: Gibbs sweeps over the missing cells between two fits.
SWEEPS = 5
#: Up to so many copies of a row cost less than listing its completions.
_FEW_COPIES = 16
#: Cells that counted rows may add. The links of so many take about a gigabyte.
_MOST_CELLS = 50_000_000

#: From completed rows, the flags of their missing cells and their covariates, to the next rows.
Sweep = Callable[[Items, Flags, Floats], Items]
#: From complete rows and their covariates, to log probabilities up to a function of covariates.
LogWeights = Callable[[Items, Floats], Floats]


def stochastic_em(
    sample: Sample,
    levels: Ints,
    seed: int,
    refit: Callable[[Sample, np.random.Generator], tuple[Sweep, LogWeights]],
) -> Sample:
    """Fit the completed rows and redraw their missing cells, in turn, and stack the last draws."""
    rng = np.random.default_rng(seed)
    rows = Completions(sample, levels, IMPUTATIONS, rng)
    for iteration in range(BURN_IN + IMPUTATIONS):
        rows.redraw(*refit(rows.current(), rng), keep=iteration >= BURN_IN)
    return rows.stacked()


class Completions:
    """The state of a stochastic EM, which starts from each item's observed shares.

    All weights are scaled by the share of pairs that were observed, so that a criterion counts
    only those as evidence. `levels` is each item's number of scores, and `kept` the number of
    imputations that will be kept.
    """

    def __init__(self, sample: Sample, levels: Ints, kept: int, rng: np.random.Generator) -> None:
        missing = sample.x == MISSING
        cases = np.where(missing.any(axis=1), np.maximum(np.ceil(sample.weights - 1e-9), 1), 1)
        ways = np.exp2(np.minimum(np.einsum("ij,j->i", missing, np.log2(levels)), 100)).round()
        crowded = cases > np.maximum(ways, _FEW_COPIES)
        _check_size(np.where(crowded, ways, (cases - 1) * kept).sum(), len(levels))
        each = sample.reweighted(sample.weights * _observed_share(missing, sample.weights) / cases)

        self._rng, self._kept = rng, kept
        self._copies = each.select(np.repeat(np.arange(len(cases)), (cases * ~crowded).astype(int)))
        self._missing = self._copies.x == MISSING
        self._incomplete = self._missing.any(axis=1)
        shares = _shares(sample, levels)
        self._state = _filled_at_random(self._copies.x, shares, rng)
        self._draws: list[Items] = []

        rows = np.flatnonzero(crowded)
        rows = rows[np.argsort(ways[rows], kind="stable")]
        self._ways, self._cases = ways[rows].astype(np.int64), cases[rows].astype(np.int64)
        self._listed = _every_completion(each.select(rows), self._ways, levels)
        logs = np.log(np.maximum(shares, 1e-300))
        self._counts = self._share_out(logs[np.arange(len(levels)), self._listed.x].sum(axis=1))
        self._kept_counts = np.zeros(len(self._counts))

    def current(self) -> Sample:
        return self._with_listed(
            [self._state], [self._copies.z], [self._copies.weights], self._counts
        )

    def redraw(self, sweep: Sweep, log_weights: LogWeights, keep: bool) -> None:
        self._state = sweep(self._state, self._missing, self._copies.z)
        if len(self._cases):
            self._counts = self._share_out(log_weights(self._listed.x, self._listed.z))
        if keep:
            self._draws.append(self._state[self._incomplete])
            self._kept_counts += self._counts

    def stacked(self) -> Sample:
        """All the kept imputations at once, which share each case's weight."""
        rows, gaps, kept = self._copies, self._incomplete, self._kept
        return self._with_listed(
            [self._state[~gaps], *self._draws],
            [rows.z[~gaps]] + [rows.z[gaps]] * kept,
            [rows.weights[~gaps]] + [rows.weights[gaps] / kept] * kept,
            self._kept_counts / kept,
        )

    def _with_listed(
        self, x: list[Items], z: list[Floats], weights: list[Floats], counts: Floats
    ) -> Sample:
        return Sample(
            np.asfortranarray(np.concatenate([*x, self._listed.x])),
            np.concatenate([*z, self._listed.z]),
            np.concatenate([*weights, self._listed.weights * counts]),
        )

    def _share_out(self, log_weights: Floats) -> Floats:
        """How many of its row's cases each listed completion gets."""
        counts, done = np.zeros(len(log_weights)), 0
        for ways in np.unique(self._ways):
            cases = self._cases[self._ways == ways]
            part = slice(done, done := done + ways * len(cases))
            logs = log_weights[part].reshape(-1, ways)
            odds = np.exp(logs - logs.max(axis=1, keepdims=True))
            counts[part] = self._rng.multinomial(cases, odds / odds.sum(axis=1)[:, None]).ravel()
        return counts


def _check_size(rows: float, nodes: int) -> None:
    if rows * nodes > _MOST_CELLS:
        raise LimitError(
            f"Imputing each case that the weights count would add {rows:,.0f} rows of {nodes:,} "
            f"nodes, and the limit is {_MOST_CELLS:,} cells. Leave out the rows with the most "
            "missing cells, or use na_action='omit'. Survey weights belong in design=."
        )


def _observed_share(missing: Flags, weights: Floats) -> float:
    """The share of the rows' pairs of cells in which both were observed."""
    nodes = missing.shape[1]
    seen = nodes - missing.sum(axis=1)
    share = np.average(seen * (seen - 1), weights=weights) / (nodes * (nodes - 1))
    return max(float(share), 1e-6)


def _shares(sample: Sample, levels: Ints) -> Floats:
    """Nodes × scores, among the observed cells. A node with none has only the score 0."""
    scores = range(levels.max())
    totals = np.array([np.einsum("i,ij->j", sample.weights, sample.x == s) for s in scores]).T
    totals[~totals.any(axis=1), 0] = 1
    return totals / totals.sum(axis=1, keepdims=True)


def _filled_at_random(x: Items, shares: Floats, rng: np.random.Generator) -> Items:
    filled = x.copy(order="F")
    rows, nodes = np.nonzero(x == MISSING)
    at_least = np.cumsum(shares[:, :0:-1], axis=1)
    filled[rows, nodes] = (rng.random(len(rows))[:, None] < at_least[nodes]).sum(axis=1)
    return filled


def _every_completion(sample: Sample, ways: Ints, levels: Ints) -> Sample:
    """Each row in turn, filled in each of its `ways`."""
    listed = sample.select(np.repeat(np.arange(len(ways)), ways))
    number = np.arange(ways.sum()) - np.repeat(np.cumsum(ways) - ways, ways)
    for column, base in zip(listed.x.T, levels, strict=True):
        gaps = column == MISSING
        number[gaps], column[gaps] = np.divmod(number[gaps], base)
    return listed
