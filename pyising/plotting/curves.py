"""Line charts: coefficients and criteria along λ, and edges along a covariate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from pyising.common.arrays import Flags, Floats
from pyising.plotting import style
from pyising.plotting.labels import spread

SIZE = (6.8, 4.2)
#: More bands than this could not be told apart.
_MOST_BANDS = 4


def draw_curves(
    ax: Axes,
    x: Floats,
    y: Floats,
    named: dict[int, str],
    *,
    dots: bool = False,
    bounds: Floats | None = None,
) -> None:
    """Draw the columns of `y` (steps × curves) on `x`, in grey but for those `named`.

    Call it last: names go in the right margin, level with the ends of their curves. `bounds`,
    2 × steps × named curves, are drawn as bands or, with `dots` or many curves, as bars.
    """
    x = np.array(np.broadcast_to(x, y.shape))
    if bounds is not None:
        if dots:
            # Side by side, so that the bars do not hide one another.
            x[:, list(named)] += (np.arange(len(named)) - (len(named) - 1) / 2) * min(
                0.05, 0.4 / len(named)
            )
        _draw_bounds(ax, x[:, list(named)], y[:, list(named)], bounds, dots)
    rest = np.setdiff1d(np.arange(y.shape[1]), list(named))
    if len(y) == 1:
        ax.plot(x[0, rest], y[0, rest], "o", color=style.FAINT, markersize=3.5)
    elif len(rest):
        lines = np.stack([x.T[rest], y.T[rest]], axis=2)
        ax.add_collection(
            LineCollection(list(lines), colors=style.FAINT, linewidths=0.6, zorder=1.5),
            autolim=False,
        )
        ax.update_datalim(lines[np.isfinite(lines).all(axis=2)])
    ends = []
    for rank, (curve, name) in enumerate(named.items()):
        turn, colour = divmod(rank, len(style.LINES))
        ax.plot(
            x[:, curve],
            y[:, curve],
            color=style.LINES[colour],
            linestyle=("-", "--", ":")[turn % 3],
            linewidth=1.5,
            marker="o" if dots or len(y) == 1 else "",
            markersize=4.5,
            label=style.plain(name),
        )
        last = np.flatnonzero(np.isfinite(x[:, curve] + y[:, curve]))[-1]
        ends.append((x[last, curve], y[last, curve]))
    ax.autoscale_view()
    style.settle(ax)
    if named:
        _name_ends(ax, ends, list(named.values()))
        style.settle(ax)


def _draw_bounds(ax: Axes, x: Floats, middles: Floats, bounds: Floats, dots: bool) -> None:
    steps, count = x.shape
    for rank, (along, lower, upper) in enumerate(zip(x.T, bounds[0].T, bounds[1].T, strict=True)):
        look: dict[str, Any] = {"color": style.LINES[rank % len(style.LINES)], "gid": "interval"}
        if not dots and count <= _MOST_BANDS:
            opacity = 0.22 / np.sqrt(count)
            ax.fill_between(along, lower, upper, alpha=opacity, linewidth=0, zorder=1.4, **look)
            continue
        # A curve gets a bar near each end and one in the middle, at places of its own.
        at = np.arange(steps) if dots else np.linspace(1, steps - 9, 3).astype(int) + rank % 8
        ax.vlines(along[at], lower[at], upper[at], linewidth=1.0, zorder=1.9, **look)
        ax.plot(along[at], middles[at, rank], "o", markersize=3, color=look["color"])


def _name_ends(ax: Axes, ends: list[tuple[float, float]], names: list[str]) -> None:
    width, height = style.size_in_points(ax)
    if style.text_sizes(names)[:, 0].max() * style.SMALL_FONT_SIZE > 0.4 * width:
        names = [name.replace(" – ", " –\n", 1).replace(" ~ ", " ~\n", 1) for name in names]
    widest, tallest = style.text_sizes(names).max(axis=0)
    # The spare fifth allows for the Axes being shrunk later.
    size = min(style.SMALL_FONT_SIZE, 0.45 * width / widest, 0.8 * height / len(names) / tallest)
    gap = 1.2 * tallest * size / height
    wanted = (ax.transData + ax.transAxes.inverted()).transform(ends)[:, 1]
    levels = spread(wanted, gap, gap / 2, 1 - gap / 2)
    for rank, (name, end, level) in enumerate(zip(names, ends, levels, strict=True)):
        colour = style.LINES[rank % len(style.LINES)]
        leader = {
            "arrowstyle": "-",
            "color": colour,
            "lw": 0.8,
            "ls": (0, (1, 2)),
            "relpos": (0, 0.5),
        }
        ax.annotate(
            style.plain(name),
            end,
            (1.03, level),
            textcoords="axes fraction",
            va="center",
            fontsize=size,
            # Darkened, since a colour that suits a line can be too pale for text.
            color=tuple(0.8 * np.array(to_rgb(colour))),
            arrowprops={**leader, "shrinkA": 1, "shrinkB": 1, "patchA": None},
        )


def lambda_axis(ax: Axes, lam: Floats, chosen: float | None, text: str) -> None:
    """Run λ from large to small, as a path is solved, and mark the `chosen` value with `text`."""
    values = np.unique(lam[np.isfinite(lam)])
    if len(values) == 1:
        ax.set_xticks(values, [f"{values[0]:.3g}"])
        ax.set_xlim(values[0] + (values[0] or 1), values[0] - (values[0] or 1))
    elif len(values):
        positive = values[values > 0]
        if values[0] > 0:
            ax.set_xscale("log")
            span = np.log10(values[-1] / values[0])
            steps = (1,) if span > 2.5 else (1, 2, 5) if span > 0.8 else (1, 1.5, 2, 3, 4, 5, 7)
            ax.xaxis.set_major_locator(LogLocator(subs=steps))
        else:
            ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])), linscale=0.4)
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:.3g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.margins(x=0.02)
        ax.xaxis.set_inverted(True)
        if chosen is not None:
            ax.axvline(chosen, color=style.MUTED, linestyle="--", linewidth=0.8, zorder=1.8)
    ax.set_xlabel(f"{ax.get_xlabel()}\n{style.plain(text)}", linespacing=1.6)


def draw_criteria(
    ax: Axes, lam: Floats, values: Floats, chosen: Floats, converged: Flags, sizes: Floats | None
) -> None:
    """Draw steps × blocks of a criterion, and ring each block's `chosen` λ.

    `sizes`, the number of non-zero coefficients at each step, runs along the top.
    """
    several = lam.shape[1] > 1
    line: dict[str, Any] = {"alpha": 0.5, "lw": 0.8} if several else {"marker": "o", "ms": 2.8}
    ax.plot(lam, values, **{"color": style.POSITIVE, "lw": 1.2, **line})
    steps = np.nan_to_num(np.abs(lam - chosen), nan=np.inf).argmin(axis=0)
    best = steps, np.arange(lam.shape[1])
    ring: dict[str, Any] = {"ms": 4.5 if several else 8, "mfc": "none", "mec": style.INK}
    ax.plot(lam[best], values[best], "o", **ring)
    failed = ~converged & np.isfinite(values)
    if failed.any():
        cross = ax.plot(lam[failed], values[failed], "x", color=style.NEGATIVE, ms=6)[0]
        style.make_legend(ax, [(cross, "Not converged")], loc="best", frameon=True)
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    if sizes is not None:
        _size_axis(ax, lam[:, 0], sizes)
    style.settle(ax)


def _size_axis(ax: Axes, lam: Floats, sizes: Floats) -> None:
    steps = np.flatnonzero(np.isfinite(lam))
    across = ax.xaxis.get_transform().transform(lam[steps])
    apart = np.ptp(across) * 30 / style.size_in_points(ax)[0]
    kept = [0]
    for step in range(1, len(steps)):
        if abs(across[step] - across[kept[-1]]) > apart:
            kept.append(step)
    top = ax.secondary_xaxis("top")
    top.set_xticks(lam[steps[kept]], [f"{size:.0f}" for size in sizes[steps[kept]]])
    top.tick_params(labelsize=style.SMALL_FONT_SIZE, color=style.MUTED)
    top.tick_params(which="minor", top=False, labeltop=False)
    top.spines[:].set_color(style.MUTED)
    top.set_xlabel("Non-zero coefficients", fontsize=style.FONT_SIZE)


def level_axis(ax: Axes, levels: Sequence[object]) -> None:
    """Put the levels of a factor at 0, 1, 2 and so on."""
    texts = [style.plain(level) for level in levels]
    needed = style.text_sizes(texts)[:, 0].max() * style.SMALL_FONT_SIZE * len(texts)
    tilted = bool(needed > 0.55 * style.size_in_points(ax)[0])
    ax.set_xticks(range(len(texts)), texts, rotation=35 * tilted, ha=("center", "right")[tilted])
    ax.set_xlim(-0.3, len(texts) - 0.7)


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color=style.MUTED, linewidth=0.6, zorder=1.6)


def draw_message(ax: Axes, message: str) -> None:
    """Say why there is nothing to draw."""
    ax.text(
        0.5,
        0.5,
        style.plain(message),
        transform=ax.transAxes,
        ha="center",
        va="center",
        fontsize=style.TITLE_SIZE,
        color=style.INK,
        wrap=True,
    )


def draw_nothing(ax: Axes | None, message: str, title: str | None) -> Axes:
    """A picture that holds only the reason why it is empty."""
    ax = style.make_axes(ax, (5.0, 2.0))
    ax.set_axis_off()
    style.set_title(ax, title)
    draw_message(ax, message)
    return ax
