"""Several networks on the same nodes, side by side."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pyising.common.arrays import Floats
from pyising.plotting import style
from pyising.plotting.network import NetworkPicture, Panel


def draw_networks(
    matrices: Sequence[Floats],
    labels: Sequence[Hashable],
    titles: Sequence[str],
    *,
    ax: Any = None,
    highlight: bool = True,
    title: str | None = None,
    **options: Any,
) -> Axes:
    """Draw them on one layout and one width scale, and return the first panel.

    `highlight` greys the edges that are the same in all. Other options are `NetworkPicture`'s.
    """
    same = np.ptp(matrices, axis=0) < 1e-12
    greyed = highlight and not same.all() and bool(matrices[0][same].any())
    note = "Pale grey edges are the same in every panel" if greyed else ""
    if greyed and options.get("cut") is None:
        # An edge that changes matters here however weak it is.
        options["cut"] = 0
    panels = [
        Panel(network, heading, note, same if greyed else None)
        for network, heading in enumerate(titles)
    ]
    return draw_panels(NetworkPicture(matrices, labels, **options), ax, panels, title)


def draw_panels(picture: NetworkPicture, ax: Any, panels: list[Panel], title: str | None) -> Axes:
    """Draw the panels in frames, with `title` before the title of each, and return the first."""
    if title:
        panels = [Panel(panel.network, f"{title}: {panel.title}", *panel[2:]) for panel in panels]
    axes = picture.draw(ax, panels)
    if len(axes) > 1:
        # Without a frame, the rows of isolated nodes read as one row across the panels.
        for one in axes:
            frame = Rectangle((0, 0), 1, 1, fill=False, edgecolor=style.FAINT, linewidth=0.5)
            frame.set(transform=one.transAxes, clip_on=False, in_layout=False)
            one.add_artist(frame)
    return axes[0]
