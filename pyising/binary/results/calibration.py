"""Whether a nodewise fit's joined network still predicts each node at its observed rate.

Its thresholds are the regressions' intercepts, which were fitted beside other slopes than the
joined ones. Joint fits match the rates by construction.
"""

import numpy as np

from pyising.binary.results.state import State
from pyising.common.names import quote
from pyising.errors import warn

#: The gap between two rates beyond which it is worth a word.
_MATERIAL = 0.05


def miscalibration(fit: State) -> str:
    """Words on the worst node if its gap is material, and otherwise ""."""
    if fit.rates is None:
        return ""
    predicted, observed = fit.rates
    gaps = np.abs(predicted - observed)
    worst = int(gaps.argmax())
    if gaps[worst] <= _MATERIAL:
        return ""
    return (
        "The joined network is poorly calibrated, since it keeps the separate regressions' "
        f"intercepts: {quote(fit.encoding.nodes[worst])} has a mean prediction of "
        f"{predicted[worst]:.2f} against an observed rate of {observed[worst]:.2f}, and simulated "
        "rows can be further off. To predict or simulate, fit with ising(..., method='pseudo')."
    )


def warn_if_miscalibrated(fit: State) -> None:
    if message := miscalibration(fit):
        warn(message)
