"""The pictures of a plain labelled matrix: a model's couplings, or kept correlations."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pyising.plotting.heatmap import draw_heatmap
from pyising.plotting.kinds import check_kind
from pyising.plotting.network import draw_network

_COMMON = ("groups", "node_labels", "maximum", "title")
_OPTIONS = {
    "network": ("layout", "rings", "minimum", "font_size", "legend", *_COMMON),
    "heatmap": ("cluster", "annotate", *_COMMON),
}


def draw_matrix(
    matrix: pd.DataFrame, key_title: str, kind: str, ax: Axes | None, options: Mapping[str, Any]
) -> Axes:
    """Draw a symmetric matrix as a network or a heatmap, with the user's `options`."""
    check_kind(_OPTIONS, kind, options)
    draw = draw_heatmap if kind == "heatmap" else draw_network
    return draw(matrix.to_numpy(), list(matrix.index), ax=ax, key_title=key_title, **options)
