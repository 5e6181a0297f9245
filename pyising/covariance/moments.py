"""The sample moments that every sparse covariance estimator starts from."""

from dataclasses import dataclass

import numpy as np

from pyising.common.arrays import Flags, Floats

#: A correlation this small is an exact zero that rounding has disturbed.
ZERO = 1e-12
#: Beyond this a pair is one variable measured twice, and its score would swamp all others.
PERFECT = 0.999


@dataclass(frozen=True, eq=False)
class Moments:
    """Standardised columns and their correlations. A constant column is all zeros in both."""

    #: Variables × rows, each with mean square 1.
    columns: Floats
    #: What was subtracted from each column: its mean, or 0.
    location: Floats
    #: The root mean square about the location.
    scale: Floats
    correlation: Floats
    constant: Flags

    @property
    def nobs(self) -> int:
        return self.columns.shape[1]


def sample_moments(rows: Floats, center: bool) -> Moments:
    """The moments of finite rows × variables, with divisor n."""
    columns = np.array(rows.T, dtype=np.float64, order="C")
    n = columns.shape[1]
    low, high = columns.min(axis=1), columns.max(axis=1)
    constant = high - low <= 4 * np.finfo(float).eps * np.maximum(-low, high)
    location = np.zeros(len(columns))
    if center:
        # The second pass removes the first one's rounding, which matters far from zero.
        for _ in range(2):
            mean = columns.mean(axis=1)
            columns -= mean[:, None]
            location += mean
        columns[constant] = 0
    scale = np.sqrt(np.einsum("ji,ji->j", columns, columns) / n)
    constant |= scale == 0
    columns[constant] = 0
    columns /= np.where(constant, 1, scale)[:, None]
    correlation = columns @ columns.T
    correlation /= n
    np.clip(correlation, -1, 1, out=correlation)
    correlation[np.abs(correlation) < ZERO] = 0
    return Moments(columns, location, scale, correlation, constant)


def chi_square(correlation: Floats, nobs: int) -> Floats:
    """The statistic n S_jk² / (S_jk² + S_jj S_kk), which tests that a covariance is zero."""
    square = correlation**2
    return nobs * square / (1 + square)
