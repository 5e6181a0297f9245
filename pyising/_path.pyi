from pyising._solver import Solver
from pyising.arrays import Flags, Floats, Ints
from pyising.errors import LimitError
from pyising.progress import Progress

class Trace:
    steps: int
    tables: Floats
    intercepts: Floats
    offsets: Ints
    indices: Ints
    value: Floats
    separated: Flags
    limit: LimitError | None
    def __init__(
        self,
        solver: Solver,
        grid: Floats,
        cost: float,
        ends_early: bool,
        as_glmnet: bool,
        progress: Progress | None,
    ) -> None: ...
