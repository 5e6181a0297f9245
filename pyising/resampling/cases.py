"""A sample as cases to be drawn, dropped or shuffled, which is how weights follow their rows."""

from dataclasses import dataclass

import numpy as np

from pyising.common.arrays import MISSING, Floats, Ints, Items
from pyising.data.sample import Sample
from pyising.errors import DataError, LimitError

#: NumPy's hypergeometric sampler ends here.
MOST_CASES = 10**9 - 1
FEWEST_CASES = 4


@dataclass(frozen=True, eq=False)
class Cases:
    """Row i stands for `counts[i]` cases, each of weight `unit[i]`."""

    x: Items
    z: Floats
    counts: Ints
    unit: Floats

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def nbytes(self) -> int:
        return self.x.nbytes + self.z.nbytes + self.counts.nbytes + self.unit.nbytes

    def sample(self, counts: Ints) -> Sample:
        return Sample(self.x, self.z, counts * self.unit)

    def with_replacement(self, rng: np.random.Generator) -> Ints:
        return rng.multinomial(self.total, self.counts / self.total)

    def without_replacement(self, size: int, rng: np.random.Generator) -> Ints:
        return rng.multivariate_hypergeometric(self.counts, size)


def is_whole(weights: Floats) -> bool:
    return bool(np.all(weights == np.round(weights)))


def check_enough(total: float) -> None:
    if total < FEWEST_CASES:
        raise DataError(
            f"Resampling needs at least {FEWEST_CASES} rows, and there are {total:g}. "
            "Fit more data."
        )


def as_cases(sample: Sample) -> Cases:
    """Whole weights count cases. If any is fractional, each row is one case with its weight."""
    x, z, weights = sample.x, sample.z, sample.weights
    ones = np.ones(len(weights))
    counts, unit = (weights, ones) if is_whole(weights) else (ones, weights)
    check_enough(counts.sum())
    if counts.sum() > MOST_CASES:
        raise LimitError(
            f"The weights count {counts.sum():.3g} rows, and resampling takes at most "
            f"{MOST_CASES:,}. If they are not frequencies, scale them to a mean of 1."
        )
    # Pooling equal rows shortens every refit, and makes results the same for any order of the
    # rows. Rows with gaps stay apart, since each is imputed for itself.
    if not (x == MISSING).any():
        numbers = np.ascontiguousarray(np.column_stack([z, unit])).view(np.uint8)
        record = np.ascontiguousarray(np.hstack([np.packbits(x, axis=1), numbers]))
        _, kept, slot = np.unique(
            record.view(f"V{record.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        x, z, counts, unit = x[kept], z[kept], np.bincount(slot, counts).astype(float), unit[kept]
    return Cases(np.asfortranarray(x), z, counts.astype(np.int64), unit)
