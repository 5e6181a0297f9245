"""Whether a fit's predictions, and its draws, have the means that the data have."""

from collections.abc import Hashable, Sequence

import numpy as np

from pyising.common.arrays import Floats
from pyising.common.names import quote
from pyising.data.encoding import Encoding

#: The gap, as a share of an item's range, beyond which it is worth a word.
_MATERIAL = 0.05


def poor_predictions(rates: Floats | None, nodes: Sequence[Hashable]) -> str:
    """Words on the worst node of a nodewise fit, given its predicted and observed `rates`, or "".

    Its thresholds are the regressions' intercepts, which were fitted beside other slopes than the
    joined ones. Joint fits match the rates by construction.
    """
    if rates is None or (gaps := np.abs(rates[0] - rates[1])).max() <= _MATERIAL:
        return ""
    predicted, observed = rates[:, gaps.argmax()]
    return (
        "The joined network is poorly calibrated, since it keeps the separate regressions' "
        f"intercepts: {quote(nodes[gaps.argmax()])} has a mean prediction of "
        f"{predicted:.2f} against an observed rate of {observed:.2f}, and simulated "
        "rows can be further off. To predict or simulate, fit with ising(..., method='pseudo')."
    )


def poor_draws(drawn: Floats, observed: Floats, encoding: Encoding) -> str:
    """Words on the item whose `drawn` mean is furthest from the `observed` one, or "".

    Only the exact likelihood matches these means: any other fit may predict each node well from
    the rest, and still give whole rows that are unlike the data.
    """
    gaps = np.abs(drawn - observed) / (encoding.sizes - 1)
    if gaps[worst := int(gaps.argmax())] <= _MATERIAL:
        return ""
    measure = "prevalence" if encoding.sizes[worst] == 2 else "mean score"
    return (
        f"Simulated rows are poorly calibrated: {quote(encoding.nodes[worst])} has a {measure} of "
        f"{drawn[worst]:.2f} under the fitted model, against {observed[worst]:.2f} in the data. "
        "The fit matches each item given the others, not the items' own means."
    )
