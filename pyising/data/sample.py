"""The rows that an estimator sees."""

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

    def reweighted(self, weights: Floats) -> "Sample":
        """The same rows under other weights, which is all that a fold or a resample is."""
        return replace(self, weights=weights)
