from pyising._likelihood import Likelihood
from pyising._solver import Solver
from pyising.estimators.problem import Penalty, Problem

class Tilting(Solver):
    likelihood: Likelihood
    def __init__(self, problem: Problem, penalty: Penalty, memory: int = ...) -> None: ...
