import numpy as np
from numpy.typing import NDArray

from pyising.common.arrays import Flags, Floats, Ints, Items

class Rows:
    nobs: float
    x: NDArray[np.uint8]
    z: Floats
    weights: Floats
    means: Floats
    varies: Flags
    def __init__(self, x: Items, z: Floats, weights: Floats) -> None: ...
    def empty_cells(self, first: Ints, second: Ints, sign: Floats) -> Flags: ...
