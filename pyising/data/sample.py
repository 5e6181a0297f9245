"""The rows that an estimator sees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pyising.common.arrays import Floats, Items
from pyising.data.weighting import Weighting


@dataclass(frozen=True, eq=False)
class Sample:
    """Coded items, covariate columns in the data's units, and frequency weights."""

    #: Rows × nodes, fastest in Fortran order. Holds MISSING only when cells are to be imputed.
    x: Items
    #: Rows × covariate columns, with no constant column. There may be no columns.
    z: Floats
    #: A row of weight zero is absent.
    weights: Floats

    @property
    def nobs(self) -> float:
        return float(self.weights.sum())

    @property
    def weighting(self) -> Weighting:
        return Weighting.of(self.weights)

    def chunks(self) -> Iterator[tuple[Items, Floats, Floats]]:
        """Items, covariates and weights, about a million cells at a time."""
        step = max(1_000_000 // self.x.shape[1], 1)
        for start in range(0, len(self.x), step):
            rows = slice(start, start + step)
            yield self.x[rows], self.z[rows], self.weights[rows]

    def reweighted(self, weights: Floats) -> "Sample":
        """The same rows under other weights, which is all that a fold or a resample is."""
        return replace(self, weights=weights)
