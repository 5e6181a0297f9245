"""How each analysis draws a resample. A plan holds arrays only, and travels to the workers."""

from dataclasses import dataclass

import numpy as np

from pyising.common.arrays import MISSING
from pyising.common.progress import Progress
from pyising.data.sample import Sample
from pyising.resampling.cases import Cases
from pyising.resampling.protocol import Drawer
from pyising.resampling.refits import Refit, Refitter


@dataclass(frozen=True, eq=False)
class _OnCases:
    cases: Cases
    refit: Refitter

    def __sizeof__(self) -> int:
        # Told its size, joblib's Dask back end sends a plan to the cluster once.
        return self.cases.nbytes


@dataclass(frozen=True, eq=False)
class WithReplacement(_OnCases):
    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        counts = self.cases.weighting.with_replacement(rng)
        return self.refit(self.cases.sample(counts), rng, progress)


@dataclass(frozen=True, eq=False)
class FromModel(_OnCases):
    """New items for every case, which keeps its covariates, its weight and its gaps."""

    draw: Drawer

    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        cases, weighting = self.cases, self.cases.weighting
        rows = np.repeat(np.arange(len(cases.x)), weighting.counts.astype(np.int64))
        z = cases.z[rows]
        x = self.draw(z, rng)
        if (gaps := cases.x == MISSING).any():
            x[gaps[rows]] = MISSING
        return self.refit(Sample(x, z, weighting.unit[rows]), rng, progress)


@dataclass(frozen=True, eq=False)
class Subsamples(_OnCases):
    #: How many cases to keep. Resamples take the sizes in turn.
    sizes: tuple[int, ...]

    def __call__(self, number: int, rng: np.random.Generator, progress: Progress) -> Refit:
        counts = self.cases.weighting.without_replacement(self.sizes[number % len(self.sizes)], rng)
        return self.refit(self.cases.sample(counts), rng, progress)
