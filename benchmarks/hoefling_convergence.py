"""Whether exact fits converge: on real data, up to the memory limit, and on Xue's tree.

Run with ``python -m benchmarks.hoefling_convergence [house_votes84.csv]``. The file has a column
``republican`` and the 16 votes of the UCI data set.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import pyising
from benchmarks.hoefling_speed import DESIGNS, violation
from tests import exact_conditions
from tests.helpers.networks import hoefling_model, xue_model_1

LASSO = {"method": "exact", "penalty": "lasso", "standardize": False, "progress": False}


def by_enumeration(name: str, rows: pd.DataFrame, last: float) -> None:
    grid = np.geomspace(0.3, last, 30)
    path = pyising.ising(rows, lam=grid, **LASSO)._state.estimate.path
    largest = 0.0
    for step, lam in enumerate(grid):
        network = path.network(step)
        parameters = network.couplings(), network.intercepts
        largest = max(
            largest, exact_conditions.violation(rows, *parameters, lam, standardize=False)
        )
    print(f"| {name} | {len(grid)} | {path.df.min():.0f} to {path.df.max():.0f} | {largest:.1e} |")


def up_to_the_limit(count: int, size: int, repeats: int) -> None:
    steps, ends, largest = 0, [], 0.0
    for seed in range(repeats):
        rows = hoefling_model(size, random_state=seed).sample(count, random_state=seed)
        # Scored on its own rows, a path goes on until the limit or the end of the grid.
        options = {"criterion": "validation", "validation": rows, "nlambda": 30}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The path ended at its best value")
            path = pyising.ising(rows, **options, **LASSO)._state.estimate.path
        steps += len(path)
        ends.append(path.df.max())
        for step, lam in enumerate(path.lam[:, 0]):
            network = path.network(step)
            parameters = network.couplings(), network.intercepts
            largest = max(largest, violation(rows.to_numpy(float), *parameters, lam))
    edges = f"0 to {min(ends):.0f}–{max(ends):.0f}"
    print(f"| {count} × {size}, {repeats} data sets | {steps} | {edges} | {largest:.1e} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("votes", nargs="?")
    votes = parser.parse_args().votes
    print("| Data | Values of λ | Edges | Largest violation |\n|---|---|---|---|")
    if votes:
        by_enumeration("House votes", pd.read_csv(votes).drop(columns="republican").dropna(), 1e-4)
    by_enumeration("16 NHANES items", pyising.datasets.load_nhanes().dropna().iloc[:, :16], 1e-5)
    for count, size in DESIGNS:
        up_to_the_limit(count, size, 5)
    found = []
    for seed in range(20):
        truth = xue_model_1(seed)
        fit = pyising.ising(
            truth.sample(300, random_state=seed), method="exact", variant="wald", progress=False
        )
        found.append({**pyising.recovery(fit, truth), "converged": fit.converged})
    print("\nThe default exact fit on Xue's tree of 126 edges, 20 data sets of 300 rows")
    print(pd.DataFrame(found).astype(float).agg(["mean", "min", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()
