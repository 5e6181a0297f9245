"""The pictures of a comparison, after NetworkComparisonTest's."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pyising.common.arrays import Floats
from pyising.plotting import ranked, style
from pyising.plotting.curves import draw_nothing
from pyising.plotting.kinds import passing_on
from pyising.plotting.panels import draw_networks

_STATISTICS = {
    "structure": "Largest difference in an edge",
    "strength": "Difference in global strength",
}


class View(NamedTuple):
    nodes: tuple[Hashable, ...]
    networks: list[Floats]
    #: Each global statistic as observed and in every permutation, and its p-value.
    statistics: dict[str, tuple[float, Floats, float]]
    edges: pd.DataFrame
    #: Permutations × the given rows of `edges`.
    permuted: Callable[[Any], Floats]
    adjusted: bool
    alpha: float


def _plot_tests(names: Sequence[str], test: View, ax: Any, *, title: str | None = None) -> Axes:
    panels = style.make_panels(ax, len(names), (0.6 + 3.8 * len(names), 3.4), gap=0.3)
    for panel, name in zip(panels, names, strict=True):
        observed, permuted, p = test.statistics[name]
        end = max(observed, permuted.max()) or 1.0
        bins = np.linspace(0, end, int(np.clip(np.sqrt(len(permuted)), 10, 40)) + 1)
        panel.hist(permuted, bins.tolist(), color=style.FAINT, edgecolor="white", linewidth=0.5)
        panel.axvline(observed, color=style.NEGATIVE, linewidth=1)
        mark = panel.plot(observed, 0, "^", color=style.NEGATIVE, ms=9, clip_on=False, zorder=4)
        heading = f"p = {p:.3g}"
        heading = f"{title}: {heading}" if title else heading
        style.tidy(panel, _STATISTICS[name], "Permutations", heading)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        panel.set_ylim(0, 1.12 * panel.get_ylim()[1])
        side = "upper left" if observed > end / 2 else "upper right"
        style.make_legend(panel, [(mark[0], f"Observed: {observed:.3g}")], loc=side)
    style.settle(*panels)
    return panels[0]


def _plot_edges(
    test: View,
    ax: Any,
    *,
    top: int | None = None,
    labels: bool = True,
    title: str | None = None,
) -> Axes:
    table = test.edges[test.edges["difference"] != 0]
    if table.empty:
        return draw_nothing(ax, "Every tested edge is the same in both groups", title)
    most = ranked.MOST_LABELLED if labels else len(table)
    table, note = ranked.leading(table, table["difference"].abs(), top, most)
    table = table.sort_values("difference", ascending=False)
    reach = np.quantile(np.abs(test.permuted(table.index)), 1 - test.alpha, axis=0)
    difference, differs = table["difference"].to_numpy(), table["p_adjusted"] <= test.alpha
    kind = "Adjusted p" if test.adjusted else "p"
    marks = [
        ranked.Marks(
            np.where(differs, difference, np.nan), style.NEGATIVE, f"{kind} ≤ {test.alpha}"
        ),
        ranked.Marks(np.where(differs, np.nan, difference), style.INK, "Others"),
    ]
    return ranked.draw_ranked(
        ax,
        ranked.coefficient_names(table),
        marks,
        ranked.Band(-reach, reach, f"{1 - test.alpha:.0%} of permutations"),
        xlabel="Difference, a − b" + note,
        title=title,
        labels=labels,
        joined=False,
    )


@passing_on(["groups", "layout", "title"])
def _plot_networks(
    test: View, ax: Any, *, names: Sequence[str] = ("Group a", "Group b"), **options: Any
) -> Axes:
    if isinstance(names, str) or len(names) != 2:
        raise ValueError(f"names= must hold one name for each of the two groups, not {names!r}.")
    titles = [str(name) for name in names]
    return draw_networks(test.networks, test.nodes, titles, ax=ax, highlight=False, **options)


KINDS: dict[str, Any] = {
    "tests": partial(_plot_tests, list(_STATISTICS)),
    **{name: partial(_plot_tests, [name]) for name in _STATISTICS},
    "edges": _plot_edges,
    "networks": _plot_networks,
}
