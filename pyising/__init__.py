"""Sparse Ising networks for binary data, and sparse covariance matrices."""

from pyising import datasets
from pyising._version import __version__
from pyising.errors import ConvergenceWarning, DataError, DataWarning, LimitError
from pyising.fitting import ising, isingfit
from pyising.fitting_covariance import sparse_cov
from pyising.inputs.binarize import binarize
from pyising.inputs.files.reading import read_data
from pyising.model.ising_model import IsingModel
from pyising.resampling import bootstrap, case_drop, compare, stability_selection
from pyising.results.archive import load
from pyising.results.covariance_result import CovarianceResult
from pyising.results.ising_result import IsingResult
from pyising.results.plots import layout
from pyising.results.recovery import recovery, roc

__all__ = [
    "ConvergenceWarning",
    "CovarianceResult",
    "DataError",
    "DataWarning",
    "IsingModel",
    "IsingResult",
    "LimitError",
    "__version__",
    "binarize",
    "bootstrap",
    "case_drop",
    "compare",
    "datasets",
    "ising",
    "isingfit",
    "layout",
    "load",
    "read_data",
    "recovery",
    "roc",
    "sparse_cov",
    "stability_selection",
]
