"""The pictures of an Ising fit. Matplotlib is loaded when one is drawn."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyising.common.names import counted
from pyising.graph.centrality import (
    BRIDGE_INDICES,
    PLAIN_INDICES,
    centrality_indices,
    check_indices,
    community_codes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyising.binary.results.result import IsingResult


def layout(*fits: Any) -> pd.DataFrame:
    """Node positions that suit several networks at once, as qgraph's ``averageLayout`` gives.

    Parameters
    ----------
    *fits : IsingResult, IsingModel, CovarianceResult or DataFrame
        One or more networks; a frame is a labelled square matrix of weights. Nodes are matched
        by name, and need not be the same in all.

    Returns
    -------
    DataFrame
        Columns ``x`` and ``y``, one row a node: the spring layout of the mean absolute weights.
        Pass it to ``plot(layout=...)``, after moving any nodes that you want elsewhere.

    Examples
    --------
    >>> import pyising
    >>> data = pyising.datasets.load_nhanes().dropna()
    >>> first, second = pyising.ising(data[:2000]), pyising.ising(data[2000:])
    >>> shared = pyising.layout(first, second)
    >>> shared.shape
    (21, 2)
    >>> ax = first.plot(layout=shared)
    """
    from pyising.graph.layouts import average_layout

    networks = fits[0] if len(fits) == 1 and isinstance(fits[0], list | tuple) else fits
    if not networks:
        raise TypeError("layout() needs at least one fit or model.")
    return average_layout(networks)


def plot_fit(fit: IsingResult, kind: str = "network", ax: Any = None, **options: Any) -> Axes:
    """Draw one kind of picture of an Ising fit."""
    from pyising.binary.results.effect_plots import plot_effects
    from pyising.binary.results.path_plots import plot_criterion, plot_path
    from pyising.plotting.kinds import draw_kind

    kinds: dict[str, Callable[..., Axes]] = {
        "network": _plot_network,
        "path": plot_path,
        "criterion": plot_criterion,
        "heatmap": _plot_heatmap,
        "centrality": _plot_centrality,
        "effects": plot_effects,
    }
    return draw_kind(kinds, kind, fit, ax, options)


def _plot_network(
    fit: IsingResult,
    ax: Axes | None,
    *,
    groups: Any = None,
    layout: Any = None,
    rings: Any = None,
    at: Any = None,
    node_labels: Any = None,
    font_size: float | None = None,
    minimum: float = 0.0,
    maximum: float | None = None,
    legend: bool = True,
    title: str | None = None,
) -> Axes:
    from pyising.plotting.network import draw_network

    couplings = _couplings(fit, at)
    shares, ring_names = _rings(fit, rings)
    network = fit._estimate.network
    flagged = network.select(network.separated & (network.first != network.second))
    separated = len(set(zip(flagged.first, flagged.second, strict=True)))
    if separated and maximum is None:
        # The arbitrary size of a separated edge should not thin all the others.
        bounded = np.triu(np.abs(couplings.to_numpy()))
        bounded[flagged.first, flagged.second] = 0
        maximum = float(f"{bounded.max():.2g}") or None
    return draw_network(
        couplings.to_numpy(),
        list(couplings.index),
        ax=ax,
        groups=groups,
        # The fit's own layout holds still while `at` changes.
        layout=fit if layout is None and at is not None else layout,
        rings=shares,
        ring_names=ring_names,
        node_labels=node_labels,
        font_size=font_size,
        minimum=minimum,
        maximum=maximum,
        legend=legend,
        note=f"Separation: the data do not bound {counted(separated, 'edge')}" if separated else "",
        title=title,
    )


def _plot_heatmap(
    fit: IsingResult,
    ax: Axes | None,
    *,
    cluster: bool = False,
    groups: Any = None,
    annotate: bool | None = None,
    at: Any = None,
    node_labels: Any = None,
    maximum: float | None = None,
    title: str | None = None,
) -> Axes:
    from pyising.plotting.heatmap import draw_heatmap

    couplings = _couplings(fit, at)
    return draw_heatmap(
        couplings.to_numpy(),
        list(couplings.index),
        ax=ax,
        cluster=cluster,
        groups=groups,
        annotate=annotate,
        node_labels=node_labels,
        maximum=maximum,
        title=title,
    )


def _plot_centrality(
    fit: IsingResult,
    ax: Any,
    *,
    indices: Any = None,
    communities: Any = None,
    sort: bool | str = True,
    top: int | None = None,
    at: Any = None,
    node_labels: Any = None,
    title: str | None = None,
) -> Axes:
    from pyising.graph.nodes import check_top, shown_names
    from pyising.plotting.centrality import MOST_ROWS, draw_centrality

    couplings = _couplings(fit, at)
    if indices is None:
        indices = PLAIN_INDICES + (() if communities is None else BRIDGE_INDICES)
    shown = check_indices(indices)
    key = sort if isinstance(sort, str) else shown[0]
    if communities is not None and not {*shown, key} & {*BRIDGE_INDICES}:
        raise ValueError("communities= is for the bridge indices, and indices= names none.")
    codes = None if communities is None else community_codes(couplings, communities)[0]
    values = centrality_indices(couplings.to_numpy(), codes, (*shown, key))
    rows = np.argsort(-values[key], kind="stable")[: check_top(top, MOST_ROWS)]
    rows = rows if sort else np.sort(rows)
    texts = shown_names(node_labels, list(couplings.index))
    note = f"Top {len(rows)} of {len(texts):,} by {key.replace('_', ' ')}"
    return draw_centrality(
        {index: values[index][rows] for index in shown},
        [texts[row] for row in rows],
        ax=ax,
        title=title,
        note=note if len(rows) < len(texts) else "",
    )


def _couplings(fit: IsingResult, at: Any) -> pd.DataFrame:
    return fit.couplings if at is None else fit.network(at).couplings


def _rings(fit: IsingResult, rings: Any) -> tuple[Any, tuple[str, ...]]:
    """What `draw_network` takes as `rings` and `ring_names`."""
    if rings is None or rings is False:
        return None, ()
    if rings is True:
        shares = fit.predictability()[["baseline", "accuracy"]].to_numpy()
        return shares, ("Accuracy of the majority class", "Gain from the network")
    if not isinstance(rings, str):
        name = getattr(rings, "name", None)
        return rings, () if name is None else (str(name),)
    names = {"accuracy": "Accuracy", "normalized": "Accuracy beyond the majority class"}
    if rings not in names:
        raise ValueError(
            f"rings= must be True, 'accuracy', 'normalized' or one share a node, not {rings!r}."
        )
    return fit.predictability()[rings].clip(lower=0).to_numpy(), (names[rings],)
