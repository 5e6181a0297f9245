"""What moving each threshold does to the sum score, in a model and in its plausible rivals.

Moving node j's threshold by s multiplies a row's probability by exp(s x_j). The other nodes given
x_j stay as they were, so one table of moments answers for every node.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyising.common.arrays import Floats
from pyising.common.progress import Progress
from pyising.errors import collected_warnings
from pyising.planning.exact import Moments
from pyising.planning.matching import Margins
from pyising.planning.models import Model
from pyising.planning.moments import BATCHES, Effort, Pool, Reckoner
from pyising.resampling.refits import Refit

#: The rows of a table of effects. A node's mean is its expected score before any shift.
MEAN, CHANGE, SPILLOVER = range(3)
#: Stands for an infinite shift, which holds a node at its lowest or highest score.
_ENDLESS = 1e4
#: Tilted rows serve if they are worth this share of their number.
_LEAST_WORTH = 0.05
#: Shares are matched to about a twentieth of their standard error.
_MATCH = 0.0025


def effects(chances: Floats, others: Floats, shift: float) -> Floats:
    """3 × nodes: MEAN, CHANGE and SPILLOVER."""
    scores = np.arange(chances.shape[1])
    moved = _tilted(chances, shift)
    rest = np.divide(others, chances, out=np.zeros_like(others), where=chances > 0)
    own, spillover = (moved - chances) @ scores, ((moved - chances) * rest).sum(axis=1)
    return np.array([chances @ scores, own + spillover, spillover])


def simulated_effects(pool: Pool, shift: float, rng: np.random.Generator) -> Floats:
    """`effects` from rows, and under them the jackknife's standard error of each CHANGE."""
    model, count = pool.model, len(pool.rows)
    sums = pool.sums(model)
    chances, others = whole = sums.sum(axis=0)
    rests = [np.maximum(whole - part, 0) for part in sums]
    partial = np.array([effects(c / c[0].sum(), o / c[0].sum(), shift) for c, o in rests])
    errors = partial[:, CHANGE].std(axis=0) * np.sqrt(BATCHES - 1)
    found = np.vstack([effects(chances, others, shift), errors])
    # A score that the rows seldom have says little of the rest, so such a node gets its own rows.
    worth = count / (_tilted(chances, shift) ** 2 / np.maximum(chances, 1e-300)).sum(axis=1)
    for node in np.flatnonzero(worth < _LEAST_WORTH * count):
        thresholds = model.thresholds.copy()
        thresholds[node] += np.clip(shift, -_ENDLESS, _ENDLESS) * model.scores
        moved = replace(model, thresholds=thresholds)
        parts = (Pool.of(moved, count, rng).sums(moved) - sums)[:, 0] @ model.scores
        change = parts.sum()
        found[CHANGE, node], found[SPILLOVER, node] = change, change - parts[:, node].sum()
        found[-1, node] = parts.sum(axis=1).std(ddof=1) * np.sqrt(BATCHES)
    return found


def _tilted(chances: Floats, shift: float) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.log(chances) + np.clip(shift, -_ENDLESS, _ENDLESS) * np.arange(chances.shape[1])
    moved = np.exp(logs - logs.max(axis=1, keepdims=True))
    return moved / moved.sum(axis=1, keepdims=True)


#: Gives the moments of the rival model of that number, and whether they were reached.
Rivals = Callable[[int, np.random.Generator, Reckoner], tuple[Moments, bool]]


@dataclass(frozen=True, eq=False)
class Refitted:
    """The models of a bootstrap."""

    refits: Sequence[Refit]

    def __call__(
        self, number: int, rng: np.random.Generator, reckon: Reckoner
    ) -> tuple[Moments, bool]:
        (entries,), thresholds = self.refits[number].networks, self.refits[number].thresholds
        assert thresholds is not None
        return reckon(Model(entries.couplings(len(thresholds)), thresholds)), True


@dataclass(frozen=True, eq=False)
class PosteriorDraws:
    """Couplings from a posterior, with thresholds that give them plausible prevalences."""

    draws: Callable[..., Floats]
    margins: Margins
    nobs: float

    def __call__(
        self, number: int, rng: np.random.Generator, reckon: Reckoner
    ) -> tuple[Moments, bool]:
        couplings = self.draws(1, random_state=rng)[0]
        chances = self.margins.drawn(self.nobs, rng)
        tolerance = _MATCH * len(self.margins.whitener) / self.nobs
        return self.margins.matched(couplings, chances, reckon, tolerance)[1:]


@dataclass(frozen=True, eq=False)
class Interventions:
    """The plan that tilts one rival model."""

    rivals: Rivals
    shift: float
    effort: Effort
    #: Rows of the fitted model, and what their noise takes from its effects. Rivals that are
    #: reckoned on the same rows share most of that noise, so it is given back to them.
    pool: Pool | None
    noise: Floats

    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        reckon = Reckoner(self.effort, rng, self.pool)
        with collected_warnings() as caught:
            moments, reached = self.rivals(number, rng, reckon)
        found = effects(moments.chances, moments.others, self.shift)
        if reckon.used_rows and reckon.pool is self.pool:
            found += self.noise
        fixed = np.count_nonzero(moments.chances, axis=1) == 1
        return Refit((), fixed, reached and not caught, measures=found)
