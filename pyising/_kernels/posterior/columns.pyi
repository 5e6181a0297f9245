import numpy as np

from pyising.common.arrays import Floats, Ints

class Columns:
    nodes: int
    terms: int
    counts: Floats
    modes: Ints
    directions: Floats
    def __init__(
        self, x: np.ndarray, z: Floats, weights: Floats, moderate: bool, flipped: np.ndarray
    ) -> None: ...
    def products(self, threads: int) -> np.ndarray: ...
