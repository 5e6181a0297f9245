from pyising._kernels.common.rows import Rows

class Product:
    def __init__(self, rows: Rows, joint: bool, intercept: bool, threads: int) -> None: ...
