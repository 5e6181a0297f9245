"""The pictures of a plain labelled matrix: a model's couplings, or kept correlations."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pyising.plotting.heatmap import HEATMAP_OPTIONS, draw_heatmap
from pyising.plotting.kinds import draw_kind, passing_on
from pyising.plotting.network import NETWORK_OPTIONS, draw_network


def draw_matrix(matrix: pd.DataFrame, key_title: str, kind: str, ax: Any, options: Any) -> Axes:
    """Draw a symmetric matrix as a network or a heatmap, with the user's `options`."""

    def on_matrix(draw: Any, ax: Any, **given: Any) -> Axes:
        return draw(matrix.to_numpy(), list(matrix.index), ax=ax, key_title=key_title, **given)

    kinds = {
        "network": passing_on([*NETWORK_OPTIONS, "rings", "title"])(partial(on_matrix)),
        "heatmap": passing_on(HEATMAP_OPTIONS)(partial(on_matrix)),
    }
    return draw_kind(kinds, kind, draw_heatmap if kind == "heatmap" else draw_network, ax, options)
