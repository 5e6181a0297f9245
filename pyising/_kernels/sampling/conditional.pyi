import numpy as np
from numpy.typing import NDArray

from pyising._kernels.exact.junction import JunctionTree
from pyising._kernels.exact.pairwise import Pairwise
from pyising.common.arrays import Floats, Ints, Items

class Conditionals(Pairwise):
    def resample(
        self,
        thresholds: Floats,
        couplings: Floats,
        state: Items,
        missing: NDArray[np.uint8],
        sweeps: int,
        seed: int,
    ) -> None: ...
    def marginals(
        self,
        thresholds: Floats,
        couplings: Floats,
        x: Items,
        hidden: Ints,
        hidden_edges: Ints,
        tree: JunctionTree,
    ) -> Floats: ...
