from pyising._kernels.exact.pairwise import Inference
from pyising.common.arrays import Floats, Ints, Items

DEFAULT_MEMORY_LIMIT: int

def checked_memory_limit(memory_limit: float | None) -> float: ...

class JunctionTree(Inference):
    clique_size: int
    entries: int
    table_bytes: int
    def __init__(
        self,
        size: int,
        first: Ints,
        second: Ints,
        memory_limit: float | None = None,
        advice: str = "",
    ) -> None: ...
    def draw(self, thresholds: Floats, couplings: Floats, rows: int, seed: int) -> Items: ...
