PRIOR_SD: float
