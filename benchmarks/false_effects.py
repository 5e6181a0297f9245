"""How many covariate effects on edges are found where there are none."""

import numpy as np
import pandas as pd

import pyising
from benchmarks.cheng_designs import FIRST, SECOND, draw, formula
from tests.helpers.networks import survey_model

NODES, COVARIATES, DATA_SETS = 10, 2, 50


def rows(size: int, shift: float, seed: int) -> pd.DataFrame:
    """A survey in which half the thresholds' slopes are ±`shift`, and no edge has one."""
    rng = np.random.default_rng(seed)
    model = survey_model(NODES, 3, rng)
    parameters = np.zeros((len(FIRST), 1 + COVARIATES))
    parameters[:, 0] = (model.couplings.to_numpy() + np.diag(model.thresholds))[FIRST, SECOND]
    parameters[FIRST == SECOND, 1:] = rng.choice([-shift, 0, 0, shift], (NODES, COVARIATES))
    return draw(parameters, size, COVARIATES, rng)


def false_effects(frame: pd.DataFrame, method: str) -> pd.Series:
    effects = pyising.ising(formula(COVARIATES), frame, method=method, progress=False).effects
    return effects.estimate[effects.node1 != effects.node2].abs()


def main() -> None:
    print("| Rows | Thresholds' slopes | Default | Their median size | Nodewise |")
    print("|---|---|---|---|---|")
    for size, shift in [(500, 0.0), (500, 0.5), (2000, 0.5)]:
        frames = [rows(size, shift, seed) for seed in range(DATA_SETS)]
        joint, nodewise = (
            pd.concat([false_effects(frame, method) for frame in frames])
            for method in ("pseudo", "nodewise")
        )
        print(
            f"| {size:,} | {shift} | {len(joint) / DATA_SETS:.1f} | {joint.median():.2f} "
            f"| {len(nodewise) / DATA_SETS:.1f} |"
        )


if __name__ == "__main__":
    main()
