from pyising._likelihood import Likelihood

class TiltedSteps:
    def __init__(self, likelihood: Likelihood, memory: int) -> None: ...
