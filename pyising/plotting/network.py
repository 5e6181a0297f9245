"""The network picture."""

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Wedge
from matplotlib.transforms import IdentityTransform, ScaledTranslation

from pyising.common.arrays import Flags, Floats
from pyising.graph.layouts import figure_width, positions
from pyising.graph.nodes import per_node, plot_groups, shown_names
from pyising.plotting import style
from pyising.plotting.edges import Entries, Pen, draw_edges
from pyising.plotting.typesetter import RING, Typesetter

#: The options of `draw_network` that users give.
NETWORK_OPTIONS = ("groups", "layout", "node_labels", "font_size", "minimum", "maximum", "legend")
_RING_COLOURS = ("#A9A9A9", "#1A1A1A")


def draw_network(
    weights: Floats,
    labels: Sequence[Hashable],
    *,
    ax: Axes | None = None,
    groups: Any = None,
    layout: Any = None,
    rings: Any = None,
    title: str | None = None,
    node_labels: Any = None,
    font_size: float | None = None,
    minimum: float = 0.0,
    maximum: float | None = None,
    legend: bool = True,
    key_title: str = "Log odds ratio",
    ring_names: Sequence[str] = (),
    greyed: Flags | None = None,
    among: Sequence[Floats] = (),
    note: str = "",
    pen: Pen | None = None,
) -> Axes:
    """Draw the symmetric matrix `weights`, whose diagonal is unread, on nodes named `labels`.

    The options down to `legend` are those of ``plot("network")``. `rings` is one share a node,
    or nodes × 2 for two arcs, each given by where it ends; `ring_names` puts them in the key.
    Edges flagged in `greyed` recede. Panels that are each drawn `among` the matrices of all
    have the same layout, width scale, key and label places. A `pen` draws other lines than weights.
    """
    names = list(labels)
    weights = _edge_matrix(weights, len(names))
    family = np.array([_edge_matrix(matrix, len(names)) for matrix in among] or [weights])
    _check_sizes(minimum, font_size)
    maximum = style.scale_maximum(family, maximum)
    typical = np.abs(family).mean(axis=0)
    codes, group_names = plot_groups(groups, names, typical)
    texts = shown_names(node_labels, names)
    arcs = None if rings is None or rings is False else _ring_shares(rings, names)
    xy = positions(layout, typical, names, codes)
    ax = style.make_axes(ax, figure_size(xy, texts))
    ax.set_axis_off()
    style.set_title(ax, title)

    own_pen = Pen(maximum, len(names))
    pen = pen or own_pen
    notes = [note] if note else []
    if not weights.any():
        notes.append("No edges")
    elif (np.abs(weights[weights != 0]) < minimum).any():
        notes.append(f"Edges weaker than {minimum:g} are not shown")
    weights, family = (np.where(np.abs(w) < minimum, 0.0, w) for w in (weights, family))
    draw_edges(ax, xy, weights, pen, greyed)
    colours = [*style.fills(len(group_names)), style.NODE]
    faces = [colours[code] for code in codes]
    nodes = ax.scatter(*xy.T, facecolors=faces, edgecolors=style.INK, zorder=4, gid="nodes")
    ring_artist = None if arcs is None else _draw_rings(ax, xy, arcs)

    footer = 0.0
    if legend:
        footer = _add_legend(ax, pen.key(family), footer, key_title)
        swatches = [Patch(color=colour) for colour in _RING_COLOURS[-len(ring_names) :]]
        footer = _add_legend(ax, list(zip(swatches, ring_names, strict=False)), footer)
        footer = _add_legend(ax, _group_entries(group_names, colours), footer)
    sizes = np.abs(family).max(axis=0)
    widths = np.where(sizes > 0, own_pen.widths(sizes), 0.0)
    ax.add_artist(
        Typesetter(ax, xy, texts, widths, nodes, ring_artist, footer, font_size, ". ".join(notes))
    )
    return ax


def figure_size(xy: Floats, labels: Sequence[Hashable]) -> tuple[float, float]:
    """Inches for a figure that holds one network laid out as `xy`."""
    width, height = np.ptp(xy, axis=0)
    shape = float(np.clip(height / width, 0.4, 1.15)) if width else 1.0
    inches = figure_width(len(xy))
    # Long labels need more width, but no more height.
    extra = np.clip(0.07 * (np.mean([len(str(label)) for label in labels]) - 6), 0, 1.4)
    return inches + float(extra), (inches - 0.8) * shape + 1.3


def _edge_matrix(weights: Floats, count: int) -> Floats:
    matrix = np.array(weights, dtype=float)
    if matrix.shape != (count, count):
        raise ValueError(f"The weights have shape {matrix.shape}, but there are {count} nodes.")
    np.fill_diagonal(matrix, 0)
    if not np.isfinite(matrix).all():
        raise ValueError("The weights hold a missing or infinite value, which cannot be drawn.")
    return matrix


def _check_sizes(minimum: float, font_size: float | None) -> None:
    if not isinstance(minimum, Real) or not minimum >= 0:
        raise ValueError(f"minimum= must be a number of 0 or more, not {minimum!r}.")
    if font_size is not None and not (isinstance(font_size, Real) and font_size >= 1):
        raise ValueError(f"font_size= must be a size in points, not {font_size!r}.")


def _ring_shares(rings: Any, names: list[Hashable]) -> Floats:
    shares = np.array(per_node(rings, names, "rings", 0.0), dtype=float).reshape(len(names), -1)
    if (shares < 0).any() or (shares > 1).any():
        raise ValueError(
            f"rings= must hold shares from 0 to 1, but runs from {np.nanmin(shares):g} "
            f"to {np.nanmax(shares):g}."
        )
    return np.nan_to_num(shares)


def _draw_rings(ax: Axes, xy: Floats, shares: Floats) -> PathCollection:
    """Arcs that run clockwise from the top, on a pale track, in units of the node's radius."""
    paths, colours, centres = [], [], []
    inks = (style.GRID, *_RING_COLOURS[-shares.shape[1] :])
    for point, ends in zip(xy, shares, strict=True):
        # An arc that ends before the one under it cuts that one short.
        ends = np.minimum.accumulate(ends[::-1])[::-1]
        for start, end, ink in zip([0, 0, *ends], [1, *ends], inks, strict=False):
            if end > start:
                paths.append(Wedge((0, 0), RING, 90 - 360 * end, 90 - 360 * start).get_path())
                colours.append(ink)
                centres.append(point)
    rings = PathCollection(
        paths, sizes=[1], offsets=centres, offset_transform=ax.transData, facecolors=colours
    )
    rings.set(transform=IdentityTransform(), linewidth=0, zorder=3, gid="rings")
    ax.add_collection(rings, autolim=False)
    return rings


def _group_entries(names: list[Any], colours: list[Any]) -> Entries:
    return [
        (Line2D([], [], ls="", marker="o", ms=8, mfc=colour, mec=style.INK, mew=0.7), str(name))
        for name, colour in zip(names, colours, strict=False)
    ]


def _add_legend(ax: Axes, entries: Entries, footer: float, title: str = "") -> float:
    """Add a row or more of entries above the lowest `footer` points, and return the new footer."""
    if not entries:
        return footer
    if earlier := ax.get_legend():
        ax.add_artist(earlier)
    lift = ScaledTranslation(0, footer / 72, ax.figure.dpi_scale_trans)
    # The title goes on the same line as the entries where that fits.
    forms = [([(Line2D([], [], ls=""), title), *entries], "", 1)] if title else []
    forms += [(entries, title, rows) for rows in range(1, len(entries) + 1)]
    for shown, heading, rows in forms:
        legend = style.make_legend(
            ax,
            shown,
            ncols=-(-len(shown) // rows),
            loc="lower center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + lift,
            borderaxespad=0,
            borderpad=0.25,
            labelspacing=0.35,
            columnspacing=1.3,
            handletextpad=0.5,
            handlelength=2.4 if title else 1.0,
            title=style.plain(heading),
            title_fontsize=style.SMALL_FONT_SIZE,
        )
        box = legend.get_window_extent()
        if box.width <= ax.bbox.width:
            break
    legend.set_in_layout(False)
    return footer + box.height * 72 / ax.figure.dpi + 1
