"""From a sample and settings to an estimate."""

from dataclasses import replace
from functools import partial

from pyising.arrays import MISSING
from pyising.estimators.estimate import Estimate
from pyising.estimators.imputation import impute
from pyising.estimators.isingfit import select_as_isingfit
from pyising.estimators.outcome import finish
from pyising.estimators.problem import Problem
from pyising.estimators.sample import Sample
from pyising.estimators.selection import select
from pyising.estimators.settings import Settings
from pyising.estimators.units import Units
from pyising.progress import Progress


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
