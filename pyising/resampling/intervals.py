"""Intervals from the quantiles of resampled values."""

import numpy as np

from pyising.common.arrays import Floats


def interval(draws: Floats, level: float, degrees: int | None) -> Floats:
    """The lower and upper ends for each column: R's type 6, as in bootnet."""
    tail = _tail(level, degrees)
    return np.quantile(draws, [tail, 1 - tail], axis=0, method="weibull")


def too_few_for(count: int, level: float, degrees: int | None) -> list[str]:
    """A summary's note, if so many draws cannot reach the tails."""
    if (count + 1) * _tail(level, degrees) >= 1 - 1e-9:
        return []
    return ["These are too few resamples for this level, so each interval is only their range."]


def _tail(level: float, degrees: int | None) -> float:
    """The share beyond each end. A design's few clusters call for intervals as wide as t's."""
    tail = (1 - level) / 2
    if degrees is None:
        return tail
    from scipy.special import ndtr, stdtrit

    return float(ndtr(stdtrit(degrees, tail)))
