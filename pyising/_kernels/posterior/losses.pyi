import numpy as np

from pyising._kernels.logistic.digits import DigitRows
from pyising._kernels.posterior.columns import Columns
from pyising.common.arrays import Floats, Ints

class Losses:
    def __init__(
        self, columns: Columns, threads: int, digit_rows: DigitRows, places: Ints
    ) -> None: ...
    def energies(self, slopes: np.ndarray, levels: int) -> Floats: ...
