"""The default fit and bayes() against the Wald recipe and IsingFit, on simulated networks.

Run with ``python -m benchmarks.default_recipe [--data-sets 50]``.
"""

import argparse
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyising
from tests.helpers.kinds import KINDS, draw
from tests.helpers.networks import labelled

#: The recipes were tuned on seeds 0 to 15.
FIRST_SEED = 1000
ESTIMATORS: dict[str, Any] = {
    "Default": pyising.ising,
    "bayes": pyising.bayes,
    "Wald": partial(pyising.ising, variant="wald"),
    "IsingFit": pyising.isingfit,
}


def noise(seed: int) -> tuple[pd.DataFrame, pyising.IsingModel]:
    """500 rows of 40 independent fair coins."""
    truth = labelled(np.zeros((40, 40)), np.zeros(40))
    return truth.sample(500, random_state=seed), truth


def mean_scores(data_sets: Iterable[tuple[pd.DataFrame, pyising.IsingModel]]) -> pd.Series:
    """Indexed by measure, then estimator."""
    runs = []
    for rows, truth in data_sets:
        for name, estimator in ESTIMATORS.items():
            fit = estimator(rows, progress=False)
            runs.append({"name": name, "converged": fit.converged, **pyising.recovery(fit, truth)})
    return pd.DataFrame(runs).groupby("name", sort=False).mean().unstack()


def print_table(table: pd.DataFrame, measures: dict[str, str], digits: int) -> None:
    header = [f"{label}: {name}" for label in measures.values() for name in ESTIMATORS]
    print("\n| Kind |", " | ".join(header), "|")
    print("|---" * (len(header) + 1) + "|")
    for kind, row in table[[(m, name) for m in measures for name in ESTIMATORS]].iterrows():
        print(f"| {kind} |", " | ".join(f"{value:.{digits}f}" for value in row), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=50, help="for each kind")
    parser.add_argument("--paper", action="store_true", help="also Xue, Zou and Cai's SCAD2**")
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.data_sets)
    if arguments.paper:
        ESTIMATORS["SCAD2**"] = partial(pyising.ising, variant="scad2**")
    warnings.simplefilter("ignore", pyising.DataWarning)  # Rare items often separate.
    kinds = pd.DataFrame({k: mean_scores(draw(k, seed) for seed in seeds) for k in KINDS}).T
    in_noise = mean_scores(map(noise, seeds))

    with_mean = pd.concat([kinds, kinds.mean().to_frame("mean").T])
    print_table(with_mean, {"f1": "F1", "fdr": "FDR"}, 3)
    print_table(kinds, {"squared_error": "Squared error"}, 1)
    gain = kinds["f1"].sub(kinds["f1", "IsingFit"], axis=0)
    ratio = kinds["squared_error"].div(kinds["squared_error", "IsingFit"], axis=0)
    measures = {
        "Mean F1, less Wald's": kinds["f1"].mean() - kinds["f1", "Wald"].mean(),
        "F1 less IsingFit's, on the worst kind": gain.min(),
        "Squared error over IsingFit's": np.exp(np.log(ratio).mean()),
        "Edges in 500 × 40 noise": in_noise["edges_found"],
    }
    print(pd.DataFrame(measures).T.round(3).to_string())
    failed = (1 - kinds["converged"]).sum() + 1 - in_noise["converged"]
    print("Fits that did not converge:", (failed * len(seeds)).round().astype(int).to_dict())


if __name__ == "__main__":
    main()
