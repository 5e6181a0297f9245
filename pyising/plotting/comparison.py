"""The pictures of a comparison, after NetworkComparisonTest's."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pyising.plotting import style
from pyising.plotting.curves import draw_nothing
from pyising.plotting.panels import draw_networks
from pyising.resampling import charts
from pyising.resampling.adjustment import ALPHA, p_values

if TYPE_CHECKING:
    from pyising.resampling.comparison import ComparisonResult

_STATISTICS = {
    "structure": "Largest difference in an edge",
    "strength": "Difference in global strength",
}


def _plot_tests(
    names: Sequence[str], test: "ComparisonResult", ax: Any, *, title: str | None = None
) -> Axes:
    panels = style.make_panels(ax, len(names), (0.6 + 3.8 * len(names), 3.4), gap=0.3)
    for panel, name in zip(panels, names, strict=True):
        observed, permuted = test._statistics[name]
        end = max(observed, permuted.max()) or 1.0
        bins = np.linspace(0, end, int(np.clip(np.sqrt(len(permuted)), 10, 40)) + 1)
        panel.hist(permuted, bins.tolist(), color=style.FAINT, edgecolor="white", linewidth=0.5)
        panel.axvline(observed, color=style.NEGATIVE, linewidth=1)
        mark = panel.plot(observed, 0, "^", color=style.NEGATIVE, ms=9, clip_on=False, zorder=4)
        heading = f"p = {p_values(observed, permuted):.3g}"
        heading = f"{title}: {heading}" if title else heading
        style.tidy(panel, _STATISTICS[name], "Permutations", heading)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        panel.set_ylim(0, 1.12 * panel.get_ylim()[1])
        side = "upper left" if observed > end / 2 else "upper right"
        style.make_legend(panel, [(mark[0], f"Observed: {observed:.3g}")], loc=side)
    style.settle(*panels)
    return panels[0]


def _plot_edges(
    test: "ComparisonResult",
    ax: Any,
    *,
    top: int | None = None,
    labels: bool = True,
    title: str | None = None,
) -> Axes:
    table = test.edges.assign(key=test._tested())
    table = table[table["difference"] != 0]
    if table.empty:
        return draw_nothing(ax, "Every tested edge is the same in both groups", title)
    most = charts.MOST_LABELLED if labels else len(table)
    table, note = charts.leading(table, table["difference"].abs(), top, most)
    table = table.sort_values("difference", ascending=False)
    reach = np.quantile(np.abs(test._permuted(table["key"].to_numpy())), 1 - ALPHA, axis=0)
    difference, differs = table["difference"].to_numpy(), table["p_adjusted"] <= ALPHA
    kind = "p" if test._options["adjust"] == "none" else "Adjusted p"
    marks = [
        charts.Marks(np.where(differs, difference, np.nan), style.NEGATIVE, f"{kind} ≤ {ALPHA}"),
        charts.Marks(np.where(differs, np.nan, difference), style.INK, "Others"),
    ]
    return charts.draw_ranked(
        ax,
        charts.coefficient_names(table),
        marks,
        charts.Band(-reach, reach, f"{1 - ALPHA:.0%} of permutations"),
        xlabel="Difference, a − b" + note,
        title=title,
        labels=labels,
        joined=False,
    )


def _plot_networks(
    test: "ComparisonResult",
    ax: Any,
    *,
    groups: Any = None,
    layout: Any = None,
    names: Sequence[str] = ("Group a", "Group b"),
    title: str | None = None,
) -> Axes:
    if isinstance(names, str) or len(names) != 2:
        raise ValueError(f"names= must hold one name for each of the two groups, not {names!r}.")
    return draw_networks(
        list(test._fitted.matrices()),
        test._subject.nodes,
        [str(name) for name in names],
        ax=ax,
        groups=groups,
        layout=layout,
        highlight=False,
        title=title,
    )


KINDS: dict[str, Any] = {
    "tests": partial(_plot_tests, list(_STATISTICS)),
    **{name: partial(_plot_tests, [name]) for name in _STATISTICS},
    "edges": _plot_edges,
    "networks": _plot_networks,
}
