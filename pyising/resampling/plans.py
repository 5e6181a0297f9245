"""How each analysis draws a resample. A plan holds arrays only, and travels to the workers."""

from dataclasses import dataclass

import numpy as np

from pyising.binary.model.network import Network
from pyising.binary.model.row_sampling import draw_rows
from pyising.common.arrays import MISSING, Floats
from pyising.common.progress import Progress
from pyising.data.sample import Sample
from pyising.resampling.cases import Cases
from pyising.resampling.refits import CovarianceRefitter, IsingRefitter, Refit


@dataclass(frozen=True, eq=False)
class _OnCases:
    cases: Cases
    refit: IsingRefitter

    def __sizeof__(self) -> int:
        # Told its size, joblib's Dask back end sends a plan to the cluster once.
        return self.cases.nbytes


@dataclass(frozen=True, eq=False)
class WithReplacement(_OnCases):
    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        return self.refit(self.cases.sample(self.cases.with_replacement(rng)), rng, progress)


@dataclass(frozen=True, eq=False)
class FromModel(_OnCases):
    """New items for every case, which keeps its covariates, its weight and its gaps."""

    network: Network

    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        cases = self.cases
        rows = np.repeat(np.arange(len(cases.counts)), cases.counts)
        z = cases.z[rows]
        x = draw_rows(self.network, z, rng, self.refit.settings.memory_limit)
        if (gaps := cases.x == MISSING).any():
            x[gaps[rows]] = MISSING
        return self.refit(Sample(x, z, cases.unit[rows]), rng, progress)


@dataclass(frozen=True, eq=False)
class Subsamples(_OnCases):
    #: How many cases to keep. Resamples take the sizes in turn.
    sizes: tuple[int, ...]

    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        counts = self.cases.without_replacement(self.sizes[number % len(self.sizes)], rng)
        return self.refit(self.cases.sample(counts), rng, progress)


@dataclass(frozen=True, eq=False)
class Permutations(_OnCases):
    """Two groups dealt from the pooled cases."""

    #: The cases in the first group. None is for pairs: the second half of the rows then holds
    #: the partners of the first, and each pair is swapped by the toss of a coin.
    size: int | None

    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        cases = self.cases
        if self.size is None:
            pairs = cases.counts[: len(cases.counts) // 2]
            swapped = rng.binomial(pairs, 0.5)
            counts = np.concatenate([pairs - swapped, swapped])
        else:
            counts = cases.without_replacement(self.size, rng)
        first = self.refit(cases.sample(counts), rng, progress)
        return first.beside(self.refit(cases.sample(cases.counts - counts), rng, progress))


@dataclass(frozen=True, eq=False)
class CovarianceHalves:
    rows: Floats
    refit: CovarianceRefitter

    def __sizeof__(self) -> int:
        return self.rows.nbytes

    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        half = rng.choice(len(self.rows), len(self.rows) // 2, replace=False)
        return self.refit(self.rows[half], progress)
