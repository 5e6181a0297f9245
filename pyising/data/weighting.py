"""What a sample's weights mean, and so how its cases are counted, split and drawn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyising.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Weighting:
    """Row i stands for `counts[i]` cases, each of weight `unit[i]`."""

    #: Whole numbers.
    counts: Floats
    unit: Floats

    @classmethod
    def of(cls, weights: Floats) -> "Weighting":
        """Whole weights count cases. If any is fractional, each row is one case with its weight."""
        ones = np.ones(len(weights))
        return cls(weights, ones) if np.all(weights == np.round(weights)) else cls(ones, weights)

    @property
    def cases(self) -> int:
        return int(self.counts.sum())

    @property
    def weights(self) -> Floats:
        return self.counts * self.unit

    @property
    def is_fractional(self) -> bool:
        return bool(np.any(self.unit != 1))

    def folds(self, count: int, seed: int) -> Iterator[Floats]:
        """The weights that each fold holds out. The cases of one row part ways."""
        generator, weights = np.random.default_rng(seed), self.weights
        if self.counts.max() > 1:
            left = self.counts.astype(np.int64)
            for fold in range(count):
                held = generator.binomial(left, 1 / (count - fold))
                left -= held
                yield held * self.unit
        else:
            present = np.flatnonzero(weights)
            fold_of_row = np.full(len(weights), -1)
            fold_of_row[present] = generator.permutation(len(present)) % count
            for fold in range(count):
                yield np.where(fold_of_row == fold, weights, 0.0)

    def with_replacement(self, rng: np.random.Generator) -> Ints:
        """How many of each row's cases a bootstrap resample has."""
        return rng.multinomial(self.cases, self.counts / self.cases)

    def without_replacement(self, size: int, rng: np.random.Generator) -> Ints:
        """How many of each row's cases are among `size` drawn at random."""
        return rng.multivariate_hypergeometric(self.counts.astype(np.int64), size)
