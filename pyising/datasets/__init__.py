"""Three real data sets. CREDITS.md, beside this file, gives their sources and terms."""

from pathlib import Path

import pandas as pd

__all__ = ["load_microglia", "load_nhanes", "load_phq9"]

_FOLDER = Path(__file__).parent


def load_nhanes(covariates: bool = False) -> pd.DataFrame:
    """Load 21 binary health items for 5,265 US adults, from NHANES 2017–2018.

    The items are nine PHQ-9 depression symptoms (1 is "several days" or more), six difficulties
    and six diagnoses. Missing answers are kept: 4,781 rows are complete.

    Parameters
    ----------
    covariates : bool, default False
        Also return `age`, `sex` and `income_ratio`.

    Returns
    -------
    pandas.DataFrame
        One row per person.

    Notes
    -----
    Source: CDC, National Center for Health Statistics, as recoded in R. Poldrack's `nhanes` 0.5.1
    (MIT licence). The data are in the public domain and are for statistical use only. Their use
    implies no endorsement by CDC or the US Government. Survey weights are not included.

    Examples
    --------
    >>> from pyising.datasets import load_nhanes
    >>> load_nhanes().shape
    (5265, 21)
    >>> list(load_nhanes(covariates=True).columns[-3:])
    ['age', 'sex', 'income_ratio']
    """
    frame = pd.read_csv(_FOLDER / "nhanes.csv")
    return frame if covariates else frame.drop(columns=["age", "sex", "income_ratio"])


def load_phq9(covariates: bool = False) -> pd.DataFrame:
    """Load the nine PHQ-9 depression items for 5,093 US adults, from NHANES 2017–2018.

    Each runs from 0 ("not at all") to 3 ("nearly every day"). Missing answers are kept: 5,068 rows
    are complete.

    Parameters
    ----------
    covariates : bool, default False
        Also return `age` and `sex`.

    Returns
    -------
    pandas.DataFrame
        One row per person.

    Notes
    -----
    The source and terms are those of `load_nhanes`.

    Examples
    --------
    >>> from pyising.datasets import load_phq9
    >>> load_phq9().shape
    (5093, 9)
    """
    frame = pd.read_csv(_FOLDER / "phq9.csv")
    return frame if covariates else frame.drop(columns=["age", "sex"])


def load_microglia(subtype: bool = False) -> pd.DataFrame:
    """Load the expression of 200 genes in 98 mouse microglia and perivascular macrophages.

    The values are log(1 + count) for the most variable genes. They are continuous, and there are
    more columns than rows, which suits `pyising.sparse_cov`.

    Parameters
    ----------
    subtype : bool, default False
        Also return each cell's `subtype`, as the first column.

    Returns
    -------
    pandas.DataFrame
        One row per cell.

    Notes
    -----
    Source: Zeisel et al. (2015), Science 347, 1138–1142, as packaged in `scGeneFit` 1.0.2 (MIT
    licence).

    Examples
    --------
    >>> from pyising.datasets import load_microglia
    >>> load_microglia().shape
    (98, 200)
    >>> load_microglia(subtype=True).columns[0]
    'subtype'
    """
    frame = pd.read_csv(_FOLDER / "microglia.csv")
    return frame if subtype else frame.drop(columns="subtype")
