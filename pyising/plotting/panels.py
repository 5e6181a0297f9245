"""Several networks on the same nodes, side by side."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pyising.common.arrays import Floats
from pyising.graph.layouts import positions
from pyising.graph.nodes import plot_groups
from pyising.plotting import style
from pyising.plotting.network import draw_network, figure_size


def draw_networks(
    matrices: Sequence[Floats],
    labels: Sequence[Hashable],
    titles: Sequence[str],
    *,
    ax: Any = None,
    groups: Any = None,
    layout: Any = None,
    highlight: bool = True,
    title: str | None = None,
    **options: Any,
) -> Axes:
    """Draw them on one layout and one width scale, and return the first panel.

    `highlight` greys the edges that are the same in all. Other options are `draw_network`'s.
    """
    names = list(labels)
    typical = np.abs(matrices).mean(axis=0)
    xy = positions(layout, typical, names, plot_groups(groups, names, typical)[0])
    same = np.ptp(matrices, axis=0) < 1e-12
    greyed = highlight and not same.all() and bool(matrices[0][same].any())
    rows = 1 if len(matrices) <= 3 else 2 if len(matrices) <= 6 else 3
    width, height = np.multiply(figure_size(xy, names), 1 if len(matrices) == 1 else 0.88)
    size = width * -(-len(matrices) // rows), (height + 0.3) * rows
    panels = style.make_panels(ax, len(matrices), size, rows=rows, gap=0.15)
    for panel, matrix, heading in zip(panels, matrices, titles, strict=True):
        draw_network(
            matrix,
            names,
            ax=panel,
            groups=groups,
            layout=xy,
            title=f"{title}: {heading}" if title else heading,
            among=matrices,
            greyed=same if greyed else None,
            note="Grey edges are the same in every panel" if greyed else "",
            **options,
        )
        if len(panels) > 1:
            # Without a frame, the rows of isolated nodes read as one row across the panels.
            frame = Rectangle((0, 0), 1, 1, fill=False, edgecolor=style.FAINT, linewidth=0.5)
            frame.set(transform=panel.transAxes, clip_on=False, in_layout=False)
            panel.add_artist(frame)
    return panels[0]
