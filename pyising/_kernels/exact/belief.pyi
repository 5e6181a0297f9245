from pyising._kernels.exact.pairwise import Inference
from pyising.common.arrays import Ints

class BeliefPropagation(Inference):
    def __init__(
        self, size: int, first: Ints, second: Ints, tolerance: float = ..., max_sweeps: int = ...
    ) -> None: ...
