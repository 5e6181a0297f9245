"""Sparse Ising networks for binary data, and sparse covariance matrices."""

from pyising import datasets
from pyising._version import __version__
from pyising.errors import ConvergenceWarning, DataError, DataWarning, LimitError
from pyising.model.ising_model import IsingModel
from pyising.results.archive import load
from pyising.results.plots import layout

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "IsingModel",
    "LimitError",
    "__version__",
    "datasets",
    "layout",
    "load",
]
