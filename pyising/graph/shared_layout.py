"""`layout()`, apart from the layouts themselves since those load SciPy."""

from typing import Any

import pandas as pd


def layout(*fits: Any) -> pd.DataFrame:
    """Node positions that suit several networks at once, as qgraph's ``averageLayout`` gives.

    Parameters
    ----------
    *fits : fit, model or DataFrame
        One or more networks; a frame is a labelled square matrix of weights. Nodes are matched
        by name, and need not be the same in all.

    Returns
    -------
    DataFrame
        Columns ``x`` and ``y``, one row per node: the spring layout of the mean absolute weights.
        Pass it to ``plot(layout=...)``, after moving any nodes that you want elsewhere.

    Examples
    --------
    >>> import pyising
    >>> data = pyising.datasets.load_nhanes().dropna()
    >>> first, second = pyising.ising(data[:2000]), pyising.ising(data[2000:])
    >>> shared = pyising.layout(first, second)
    >>> shared.shape
    (21, 2)
    >>> ax = first.plot(layout=shared)
    """
    from pyising.graph.layouts import average_layout

    networks = fits[0] if len(fits) == 1 and isinstance(fits[0], list | tuple) else fits
    if not networks:
        raise TypeError("layout() needs at least one fit or model.")
    return average_layout(networks)
