"""From a sample and settings to an estimate."""

from dataclasses import replace
from functools import partial

from pyising.binary.estimation.imputation import impute
from pyising.binary.estimation.isingfit import select_as_isingfit
from pyising.binary.estimation.outcome import Estimate, finish
from pyising.binary.estimation.problem import Problem
from pyising.binary.estimation.selection import select
from pyising.binary.estimation.settings import Settings
from pyising.binary.estimation.units import Units
from pyising.common.arrays import MISSING
from pyising.common.progress import Progress
from pyising.data.sample import Sample


def estimate(sample: Sample, settings: Settings, progress: Progress | None = None) -> Estimate:
    """Fit the network. Degenerate columns are reported in the result, never raised."""
    if sample.x.min() == MISSING:
        sample = impute(sample, settings, partial(estimate, progress=progress))
    units = Units(sample, settings.standardize)
    sample = units.convert(sample)
    if settings.validation is not None:
        settings = replace(settings, validation=units.convert(settings.validation))
    if settings.isingfit:
        return finish(select_as_isingfit(sample, settings, progress), units)
    return finish(select(Problem(sample, settings, progress)), units)
