import numpy as np

from pyising._kernels.posterior.losses import Losses
from pyising.common.arrays import Floats, Ints

LANES_WORTH: float

class Quadratics:
    def __init__(
        self,
        losses: Losses,
        owner: Ints,
        column: Ints,
        at: Floats,
        node_factor: Floats,
        column_factor: Floats,
        held: np.ndarray | None,
    ) -> None: ...
    def screen(self) -> np.ndarray: ...
