"""The moments that interventions need: exact where that is affordable, else from drawn rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyising._kernels.exact.junction import DEFAULT_MEMORY_LIMIT
from pyising.common.arrays import Floats, Items
from pyising.planning.exact import Moments, exact_moments
from pyising.planning.models import Model

ROWS = 20_000
#: Rows are summed in this many batches, which bounds memory and gives a jackknife.
BATCHES = 50
#: Reweighted rows serve while they are worth this share of their number.
_LEAST_WORTH = 0.2


@dataclass(frozen=True, eq=False)
class Pool:
    """Rows of one model. Reweighted, they stand for any model near it."""

    model: Model
    rows: Items

    @classmethod
    def of(cls, model: Model, rows: int, rng: np.random.Generator) -> "Pool":
        return cls(model, np.ascontiguousarray(model.draw(rows, rng)))

    def weights(self, model: Model) -> Floats | None:
        """Shares that make the rows stand for `model`, or None if too few would carry it."""
        nodes, change = np.arange(model.size), model.couplings - self.model.couplings
        new, old = model.log_weights, self.model.log_weights
        gain = new - np.where(np.isinf(old), 0.0, old)
        logs = np.concatenate(
            [
                gain[nodes, x].sum(axis=1) + np.einsum("ij,ij->i", x @ change, x) / 2
                for x in np.array_split(self.rows, BATCHES)
            ]
        )
        if logs.max() == -np.inf:
            return None
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        return weights if 1 / (weights @ weights) >= _LEAST_WORTH * len(weights) else None

    def _batches(self, model: Model, weights: Floats) -> Iterator[tuple[Items, Floats]]:
        """Some rows, and scores × rows × nodes of their weights times P(x_j = c | the rest).

        Using these probabilities in place of the drawn scores removes much of the noise.
        """
        logs, scores = model.log_weights.T[:, None], model.scores[:, None, None]
        parts = (np.array_split(whole, BATCHES) for whole in (self.rows, weights))
        for x, shares in zip(*parts, strict=True):
            energies = logs + scores * (x @ model.couplings)
            given = np.exp(energies - energies.max(axis=0))
            yield x, given * (shares[:, None] / given.sum(axis=0))

    def sums(self, model: Model, weights: Floats | None = None) -> Floats:
        """Batches × 2 × nodes × scores: each batch's part of `chances` and of `others`."""
        if weights is None:
            weights = np.full(len(self.rows), 1 / len(self.rows))
        parts = []
        for x, given in self._batches(model, weights):
            rest = x.sum(axis=1, keepdims=True, dtype=float) - x
            parts.append([given.sum(axis=1).T, np.einsum("cij,ij->jc", given, rest)])
        return np.array(parts)

    def moments(self, model: Model, weights: Floats) -> Moments:
        chances, others = self.sums(model, weights).sum(axis=0)

        def pairs() -> Floats:
            steps = len(model.scores) - 1
            table = np.zeros((model.size * steps,) * 2)
            for x, given in self._batches(model, weights):
                has = (x[:, :, None] == model.scores[1:]).reshape(len(x), -1).astype(float)
                table += given[1:].transpose(2, 0, 1).reshape(-1, len(x)) @ has
            node = np.repeat(np.arange(model.size), steps)
            own = np.diag(chances[:, 1:].ravel())
            return np.where(node[:, None] == node, own, (table + table.T) / 2)

        return Moments(chances, others, pairs)


@dataclass(frozen=True)
class Effort:
    """What one set of moments may cost."""

    memory_limit: float = DEFAULT_MEMORY_LIMIT
    most_states: float = 2.0**32
    #: Of the tables of an ordinal model's elimination, which is slower than a junction tree.
    most_entries: float = np.inf
    rows: int = ROWS

    def repeated(self) -> "Effort":
        """The limits for each of hundreds, past which reweighting is much quicker."""
        return Effort(self.memory_limit / 16, 2.0**27, 2.0**16, self.rows // 4)


class Reckoner:
    """Gives the moments of a series of similar models, and draws rows only when it must."""

    def __init__(self, effort: Effort, rng: np.random.Generator, pool: Pool | None = None) -> None:
        self._effort, self._rng, self.pool = effort, rng, pool
        #: Whether any moments so far came from rows.
        self.used_rows = False

    def __call__(self, model: Model) -> Moments:
        effort = self._effort
        if not self.used_rows:
            exact = exact_moments(
                model, effort.memory_limit, effort.most_states, effort.most_entries
            )
            if exact is not None:
                return exact
        self.used_rows = True
        if self.pool is not None and (weights := self.pool.weights(model)) is not None:
            return self.pool.moments(model, weights)
        self.pool = Pool.of(model, effort.rows, self._rng)
        return self.pool.moments(model, np.full(effort.rows, 1 / effort.rows))
