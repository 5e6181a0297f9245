import numpy as np
from numpy.typing import NDArray

from pyising.common.arrays import Floats, Items

def sweep_scores(
    couplings: Floats,
    thresholds: Floats,
    rest: Floats,
    state: Items,
    free: NDArray[np.uint8],
    sweeps: int,
    seed: int,
) -> None: ...
