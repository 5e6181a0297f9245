from pyising._rows import Rows

class Product:
    def __init__(self, rows: Rows, joint: bool, intercept: bool, threads: int) -> None: ...
