"""Everything that a sparse covariance fit is, as one frozen value."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

from pyising.common.arrays import Floats
from pyising.covariance.definite import least_eigenvalue
from pyising.covariance.estimator import CovarianceEstimate, CovarianceSettings
from pyising.covariance.measurements import Measurements
from pyising.errors import DataError


@dataclass(frozen=True, eq=False)
class State:
    estimate: CovarianceEstimate
    settings: CovarianceSettings
    data: Measurements

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        return self.data.nodes

    def rows(self, purpose: str) -> Floats:
        if self.data.rows is None:
            raise DataError(
                f"{purpose} needs the rows, and this fit was saved without them. "
                "Fit again, and save with data=True to keep them."
            )
        return self.data.rows

    def correlations(self) -> Floats:
        return self.estimate.matrix(self.estimate.correlation, 1)

    @cached_property
    def least_eigenvalue(self) -> float:
        return least_eigenvalue(self.correlations())
