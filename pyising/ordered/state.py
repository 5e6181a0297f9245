"""An ordinal fit's state, and the imputation of its missing cells."""

from functools import cached_property

from pyising.binary.posterior import BayesState
from pyising.common.progress import Progress
from pyising.data.sample import Sample
from pyising.fits.bayesian.state import PosteriorState
from pyising.ordered.rows import OrdinalRows
from pyising.posterior.values import PosteriorSettings

#: Draws vary far more than this from one round to the next.
_WORKING_TOL = 0.01


class OrdinalState(PosteriorState):
    @cached_property
    def model(self) -> OrdinalRows:
        return OrdinalRows(self.network, self.posterior.thresholds, self.encoding.sizes)

    @staticmethod
    def complete(
        sample: Sample, settings: PosteriorSettings, seed: int, progress: Progress
    ) -> Sample:
        """Cells are drawn from the posterior mean network of the rows as last completed."""
        if settings.levels is None or settings.levels.max() == 2:
            return BayesState.complete(sample, settings, seed, progress)
        raise ValueError("na_action='impute' is not available for ordinal items.")
