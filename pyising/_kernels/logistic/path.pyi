from pyising._kernels.logistic.solver import Solver
from pyising.common.arrays import Flags, Floats, Ints
from pyising.common.progress import Progress
from pyising.errors import LimitError

class PathDriver:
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
