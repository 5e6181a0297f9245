"""How many covariate effects on edges are found where there are none."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyising
from benchmarks.cheng_designs import FIRST, SECOND, draw, formula
from tests.helpers.networks import survey_model

NODES, COVARIATES, DATA_SETS = 10, 2, 50
ESTIMATORS = {
    "Default": pyising.ising,
    "bayes": pyising.bayes,
    "Nodewise": partial(pyising.ising, method="nodewise"),
    "Wald": partial(pyising.ising, variant="wald"),
}


def rows(size: int, shift: float, seed: int) -> pd.DataFrame:
    """A survey in which half the thresholds' slopes are ±`shift`, and no edge has one."""
    rng = np.random.default_rng(seed)
    model = survey_model(NODES, 3, rng)
    parameters = np.zeros((len(FIRST), 1 + COVARIATES))
    parameters[:, 0] = (model.couplings.to_numpy() + np.diag(model.thresholds))[FIRST, SECOND]
    parameters[FIRST == SECOND, 1:] = rng.choice([-shift, 0, 0, shift], (NODES, COVARIATES))
    return draw(parameters, size, COVARIATES, rng)


def false_effects(frame: pd.DataFrame, estimator: Any) -> int:
    effects = estimator(formula(COVARIATES), frame, progress=False).effects
    return int((effects.node1 != effects.node2).sum())


def main() -> None:
    print("| Rows | Thresholds' slopes |", " | ".join(ESTIMATORS), "|")
    print("|---" * (len(ESTIMATORS) + 2) + "|")
    for size, shift in [(500, 0.0), (500, 0.5), (2000, 0.5)]:
        frames = [rows(size, shift, seed) for seed in range(DATA_SETS)]
        means = (np.mean([false_effects(f, fit) for f in frames]) for fit in ESTIMATORS.values())
        print(f"| {size:,} | {shift} |", " | ".join(f"{mean:.2f}" for mean in means), "|")


if __name__ == "__main__":
    main()
