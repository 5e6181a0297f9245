"""The pictures of stability selection."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from pyising.common.checks import choice
from pyising.plotting import style
from pyising.plotting.curves import draw_curves, draw_nothing, lambda_axis
from pyising.plotting.heatmap import draw_heatmap
from pyising.plotting.network import draw_network
from pyising.resampling import charts
from pyising.resampling.subject import MAIN_TERM

if TYPE_CHECKING:
    from pyising.resampling.stability import StabilityResult

_KEY_TITLE = "Selection frequency"
#: Keeps in the picture an edge that has covariate effects only.
_THINNEST = 1e-6


def _plot_frequencies(
    result: "StabilityResult",
    ax: Any,
    *,
    term: str | None = None,
    top: int | None = None,
    labels: bool = True,
    title: str | None = None,
) -> Axes:
    if term is None:
        table = result._ranked(*result._paths, terms=False)
    else:
        table = result.effects
        table = table[table["term"] == choice(MAIN_TERM, *result._subject.terms)("term", term)]
    if table.empty:
        return draw_nothing(ax, "Nothing was selected in any half-sample", title)
    most = charts.MOST_LABELLED if labels else len(table)
    table, note = charts.leading(table, table["frequency"], top, most)
    frequency = table["frequency"].to_numpy()
    stable = frequency >= result.threshold
    marks = [
        charts.Marks(np.where(stable, frequency, np.nan), style.POSITIVE, "Stable"),
        charts.Marks(np.where(stable, np.nan, frequency), style.MUTED, "Not stable"),
    ]
    first = charts.draw_ranked(
        ax,
        charts.coefficient_names(table),
        marks,
        None,
        xlabel=_KEY_TITLE + note,
        title=title,
        labels=labels,
        line=result.threshold,
        joined=False,
    )
    first.set_xlim(-0.02, 1.03)
    return first


def _plot_network(
    result: "StabilityResult",
    ax: Axes | None,
    *,
    groups: Any = None,
    layout: Any = None,
    title: str | None = None,
) -> Axes:
    # Frequencies near 1 would all look alike, so widths and signs come from the estimates.
    halves = result._networks[-1]
    mean = sum(halves.matrices(), start=np.zeros(1)) / len(halves)
    stable = result.frequencies.to_numpy() >= result.threshold
    return draw_network(
        stable * np.where(mean == 0, _THINNEST, mean),
        result._subject.nodes,
        ax=ax,
        groups=groups,
        layout=layout,
        title=title,
        key_title="Mean estimate",
        note=f"Edges selected in at least {100 * result.threshold:g}% of half-samples",
    )


def _plot_heatmap(
    result: "StabilityResult",
    ax: Axes | None,
    *,
    groups: Any = None,
    cluster: bool = False,
    title: str | None = None,
) -> Axes:
    return draw_heatmap(
        result.frequencies.to_numpy(),
        result._subject.nodes,
        ax=ax,
        groups=groups,
        cluster=cluster,
        maximum=1.0,
        title=title,
        key_title=_KEY_TITLE,
    )


def _plot_path(result: "StabilityResult", ax: Axes | None, *, title: str | None = None) -> Axes:
    if result._options["lam"] is None:
        raise ValueError("kind='path' needs a grid: call stability_selection(fit, lam=...).")
    grid, (keys, shares) = np.array(result._options["lam"]), result._paths
    if not len(keys):
        return draw_nothing(ax, "Nothing was selected in any half-sample", title)
    ax = style.make_axes(ax, (6.8, 4.2))
    stable = shares.max(axis=0) >= result.threshold
    earliest = np.argsort(-shares.sum(axis=0) * stable, kind="stable")[: len(style.LINES)]
    earliest = earliest[stable[earliest]]
    names = charts.coefficient_names(result._subject.names(keys[earliest]))
    style.tidy(ax, "λ", _KEY_TITLE, title)
    ax.axhline(result.threshold, color=style.MUTED, linewidth=0.8, linestyle="--")
    ax.set_ylim(-0.02, 1.03)
    lambda_axis(ax, grid, None, "The first edges to become stable are in colour" * bool(names))
    entries = []
    for edge, name, colour in zip(earliest, names, style.LINES, strict=False):
        (line,) = ax.plot(grid, shares[:, edge], color=colour, marker="o", ms=3, lw=1.5)
        entries.append((line, name))
    # Stable curves all end at 1, where names in the margin could not tell them apart.
    style.make_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    draw_curves(ax, grid[:, None], np.delete(shares, earliest, axis=1), {})
    return ax


KINDS: dict[str, Any] = {
    "frequencies": _plot_frequencies,
    "network": _plot_network,
    "heatmap": _plot_heatmap,
    "path": _plot_path,
}
