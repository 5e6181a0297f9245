from pyising._kernels.common.rows import Rows
from pyising._kernels.logistic.digits import DigitRows

class Product:
    digit_rows: DigitRows | None
    def __init__(self, rows: Rows, joint: bool, intercept: bool, threads: int) -> None: ...
