from pyising._kernels.exact.likelihood import Likelihood
from pyising._kernels.logistic.solver import Solver
from pyising.binary.estimation.problem import Penalty, Problem

class Tilting(Solver):
    likelihood: Likelihood
    def __init__(self, problem: Problem, penalty: Penalty, memory: int = ...) -> None: ...
