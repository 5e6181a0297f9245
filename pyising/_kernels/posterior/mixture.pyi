import numpy as np

from pyising.common.arrays import Floats

class Mixture:
    shares: Floats
    def __init__(
        self,
        centre: Floats,
        sd: Floats,
        shares: Floats,
        pseudo_counts: Floats,
        costs: Floats,
        first_free: np.ndarray,
    ) -> None: ...
    def shrink(self, family: np.ndarray, estimate: Floats, variance: Floats) -> Floats: ...
    def likelihoods(self, estimate: Floats, variance: Floats) -> Floats: ...
    def learn(self, family: np.ndarray, count: Floats, table: Floats) -> None: ...
