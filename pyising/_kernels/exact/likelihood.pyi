class Likelihood:
    evaluations: int
    surveys: int
