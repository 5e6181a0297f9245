"""A fit as its pictures see it: arrays and labels, whatever kind of fit it is."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from pyising.common.arrays import Flags, Floats
from pyising.data.encoding import Encoding
from pyising.graph.network import Network, Path


class FitView(NamedTuple):
    network: Network
    encoding: Encoding
    #: Of the covariate columns.
    means: Floats
    predictability: Callable[[], pd.DataFrame]

    def couplings(self, at: Any = None) -> Floats:
        """The matrix at the covariate values of the mapping `at`, or at their means."""
        return self.network.couplings(self.encoding.at({} if at is None else at, self.means))


class PathView(NamedTuple):
    path: Path
    encoding: Encoding
    means: Floats
    #: The chosen λ of each block.
    chosen: Floats
    #: The nodes that were left out.
    degenerate: Flags
    #: The criterion's name, and what the mark on the λ axis is for a block or for all.
    criterion: str
    caption: Callable[[int | None], str]
