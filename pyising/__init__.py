"""Sparse Ising networks for binary data, and sparse covariance matrices."""

from pyising import datasets
from pyising._version import __version__
from pyising.errors import ConvergenceWarning, DataError, DataWarning, LimitError
from pyising.results.archive import load

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "LimitError",
    "__version__",
    "datasets",
    "load",
]
