"""The picture of case dropping, after bootnet's."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pyising.common.checks import choice
from pyising.plotting import style
from pyising.plotting.ranked import index_title

_MARKERS = "os^DvPX"


class View(NamedTuple):
    cs: pd.Series
    correlations: pd.DataFrame
    #: The correlation that the CS coefficient asks for.
    least: float


def _plot_correlation(
    dropped: View, ax: Any, *, indices: Any = None, title: str | None = None
) -> Axes:
    cs = dropped.cs
    if indices is None:
        indices = cs.index.drop("edge")
    names = [indices] if isinstance(indices, str) else list(indices)
    names = [choice(*cs.index)("indices", name) for name in names]
    # An undefined correlation counts against its level, so it must not vanish from the picture.
    table = dropped.correlations
    levels = table.fillna(0.0).groupby("dropped")
    mean, lower, upper = levels.mean(), levels.quantile(0.025), levels.quantile(0.975)
    kept = 1 - mean.index.to_numpy()
    ax, entries = style.make_axes(ax, (6.4, 4.4)), []
    for name in names:
        rank = cs.index.get_loc(name)
        colour = style.LINES[rank]
        ax.fill_between(kept, lower[name], upper[name], color=colour, alpha=0.14, linewidth=0)
        (line,) = ax.plot(kept, mean[name], color=colour, marker=_MARKERS[rank], ms=4, lw=1.4)
        entries.append((line, f"{index_title(name)} (CS = {cs[name]:.2f})"))
    ax.axhline(0, color=style.MUTED, linewidth=0.6)
    ax.axhline(dropped.least, color=style.MUTED, linewidth=0.8, linestyle="--")
    undefined = table[names].isna().to_numpy().any()
    xlabel = "Sampled cases" + "\nUndefined correlations are drawn as 0" * bool(undefined)
    style.tidy(ax, xlabel, "Correlation with the fit: mean and 95% band", title)
    lowest = min(lower[names].to_numpy().min(), dropped.least - 0.1)
    spare = 0.04 * (1 - lowest)
    ax.set(xlim=(0.98, 0.22), ylim=(lowest - spare, 1 + spare))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.make_legend(ax, entries, loc="lower left")
    style.settle(ax)
    return ax


KINDS: dict[str, Any] = {"correlation": _plot_correlation}
