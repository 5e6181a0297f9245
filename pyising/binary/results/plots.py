"""An Ising fit as its pictures see it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from pyising.binary.results.bands import confidence_bands
from pyising.binary.results.state import State
from pyising.fits.rows import predictability
from pyising.plotting import fits, paths
from pyising.plotting.kinds import draw_kind
from pyising.plotting.views import FitView, PathView

_CRITERIA = {"cv": "Cross-validated deviance", "validation": "Validation deviance"}
_OF_PATH = {"path": paths.plot_path, "criterion": paths.plot_criterion}
_KINDS = {"network": fits.KINDS["network"], **_OF_PATH, **fits.KINDS}


def plot_fit(fit: State, kind: str, ax: Any, options: Mapping[str, Any]) -> Axes:
    accuracy, bands = partial(predictability, fit), partial(confidence_bands, fit)
    view: Any = FitView(fit.network, fit.encoding, fit.means, accuracy, bands=bands)
    if kind in list(_OF_PATH):
        found, criterion = fit.estimate, fit.settings.criterion
        name = _CRITERIA.get(criterion, criterion.upper())
        caption = partial(_caption, fit, name)
        view = PathView(
            found.path, fit.encoding, fit.means, found.lam, found.degenerate, name, caption
        )
    return draw_kind(_KINDS, kind, view, ax, options)


def _caption(fit: State, by: str, block: int | None) -> str:
    """What the mark on the λ axis is."""
    if fit.settings.penalty == "none":
        return "No penalty, so the path has one step"
    if len(fit.estimate.path) == 1:
        cause = "No edge can enter" if fit.settings.lam is None else "λ was given"
        return f"{cause}, so the path has one step"
    value = "each node's λ" if block is None else f"λ = {fit.estimate.lam[block]:.3g}"
    by = by if by.isupper() else by.lower()
    return f"Dashed: {value}, chosen by {by}" + (", before refitting" * fit.settings.relax)
