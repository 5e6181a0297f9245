from pyising._kernels.exact.likelihood import Likelihood

class TiltedSteps:
    def __init__(self, likelihood: Likelihood, memory: int) -> None: ...
