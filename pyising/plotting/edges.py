"""How edges are drawn."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D

from pyising.common.arrays import Flags, Floats, Ints
from pyising.plotting import style

Entries = list[tuple[Artist, str]]


class Pen:
    """How an edge's weight becomes a line."""

    def __init__(self, maximum: float, nodes: int) -> None:
        self._maximum = maximum
        self._widest = float(min(11 / nodes**0.24, 35 / nodes**0.46, 5.5))

    def widths(self, weights: Floats) -> Floats:
        return 0.4 + (self._widest - 0.4) * self._shares(weights)

    def colours(self, weights: Floats, greyed: Flags | bool = False) -> Floats:
        full = np.where(weights[:, None] > 0, to_rgb(style.POSITIVE), to_rgb(style.NEGATIVE))
        tinted = 1 - (1 - full) * (0.36 + 0.64 * self._shares(weights)[:, None] ** 0.6)
        return np.where(np.reshape(greyed, (-1, 1)), 0.83, tinted)

    def key(self, weights: Floats) -> Entries:
        """Sample lines at a round weight, its half and its quarter, in the signs that occur."""
        if not weights.any():
            return []
        decades = 10.0 ** (np.floor(np.log10(self._maximum)) + np.arange(-1, 1))
        rounds = np.outer(decades, [1, 1.5, 2, 3, 4, 5, 6, 8]).ravel()
        top = rounds[rounds <= self._maximum * (1 + 1e-9)][-1]
        sizes = top / np.array([4, 2, 1])
        capped = np.abs(weights).max() > self._maximum
        if capped:
            sizes[-1] = self._maximum
        if weights.min() < 0 < weights.max():
            sizes = sizes[[0, 2]]
        signs = [sign for sign in (-1, 1) if (sign * weights > 0).any()]
        samples = np.sort(np.outer(signs, sizes).ravel())
        entries: Entries = []
        for value, width, colour in zip(
            samples, self.widths(samples), self.colours(samples), strict=True
        ):
            line = Line2D([], [], lw=width, color=colour, solid_capstyle="butt")
            line.set_linestyle(_dashes(value, width))
            bound = ("≥ " if value > 0 else "≤ ") if capped and abs(value) == sizes[-1] else ""
            entries.append((line, f"{bound}{value:.3g}".replace("-", "−")))
        return entries

    def _shares(self, weights: Floats) -> Floats:
        return np.minimum(np.abs(weights) / self._maximum, 1.0)


def _dashes(weight: float, width: float) -> Any:
    """Matplotlib multiplies dashes by the width, which would leave a short wide edge unbroken."""
    return "solid" if weight > 0 else (0, ((3 + 0.7 * width) / width, (1.6 + 0.2 * width) / width))


def draw_edges(ax: Axes, xy: Floats, weights: Floats, pen: Pen, greyed: Flags | None) -> None:
    ends: Ints = np.argwhere(np.triu(weights))
    values = weights[tuple(ends.T)]
    grey = np.zeros(len(ends), dtype=bool) if greyed is None else greyed[tuple(ends.T)]
    # Strong edges are drawn last, on top.
    order = np.lexsort((np.abs(values), ~grey))
    ends, values, grey = ends[order], values[order], grey[order]
    widths = pen.widths(values)
    lines = LineCollection(list(xy[ends]), zorder=1, gid="edges")
    if len(ends):
        dashes = [_dashes(value, width) for value, width in zip(values, widths, strict=True)]
        lines.set(linewidth=widths, color=pen.colours(values, grey), linestyle=dashes)
    ax.add_collection(lines, autolim=False)
