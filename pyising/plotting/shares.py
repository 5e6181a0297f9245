"""Named shares of resamples, against the share from which a thing is stable."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyising.common.arrays import Floats
from pyising.plotting import ranked, style


def draw_shares(
    ax: Any, texts: Sequence[str], shares: Floats, least: float, **options: Any
) -> Axes:
    """`options` are those of `draw_ranked`."""
    stable = shares >= least
    marks = [
        ranked.Marks(np.where(stable, shares, np.nan), style.POSITIVE, "Stable"),
        ranked.Marks(np.where(stable, np.nan, shares), "#999999", "Not stable"),
    ]
    first = ranked.draw_ranked(ax, texts, marks, None, line=least, joined=False, **options)
    first.set_xlim(-0.02, 1.03)
    return first
