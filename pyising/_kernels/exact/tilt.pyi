from typing import Any

from pyising._kernels.exact.likelihood import Likelihood
from pyising._kernels.logistic.solver import Solver

class Tilting(Solver):
    likelihood: Likelihood
    def __init__(self, problem: Any, penalty: Any, memory: int = ...) -> None: ...
