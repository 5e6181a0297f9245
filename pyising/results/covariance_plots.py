"""The pictures of a covariance fit. Matplotlib is loaded when one is drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyising.inputs.names import suggest
from pyising.options.values import choice
from pyising.results.centrality import detected_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMMON = ("groups", "node_labels", "maximum", "title")
_OPTIONS = {
    "heatmap": ("cluster", "annotate", *_COMMON),
    "network": ("layout", "rings", "minimum", "font_size", "legend", *_COMMON),
}


def plot_correlations(
    correlation: pd.DataFrame, kind: str, ax: "Axes | None", options: dict[str, Any]
) -> "Axes":
    from pyising.plotting.heatmap import draw_heatmap
    from pyising.plotting.network import draw_network

    takes = _OPTIONS[choice(*_OPTIONS)("kind", kind)]
    for option in options:
        if option not in takes:
            homes = [name for name in _OPTIONS if option in _OPTIONS[name]]
            hint = f"It is for kind={homes[0]!r}." if homes else suggest(option, takes)
            raise ValueError(
                f"{option}= does not apply to kind={kind!r}, whose options are "
                f"{', '.join(takes)}. {hint}".strip()
            )
    matrix, nodes = correlation.to_numpy(), list(correlation.index)
    links = correlation.mask(np.eye(len(nodes), dtype=bool), 0.0)
    options = options | {"groups": detected_groups(links, options.get("groups"))}
    draw = draw_heatmap if kind == "heatmap" else draw_network
    return draw(matrix, nodes, ax=ax, key_title="Correlation", **options)
