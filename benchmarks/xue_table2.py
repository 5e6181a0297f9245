"""Table 2 of Xue, Zou and Cai (2012): seconds for the solutions at 100 values of λ.

Run with ``OMP_NUM_THREADS=1 python -m benchmarks.xue_table2``. It needs Cython.
Each time is a whole call, averaged over three data sets. A SCAD time includes its starting values.
"""

import argparse
import time
import warnings
from contextlib import nullcontext
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import pyising
from benchmarks.covariance_speed import compile_peer
from benchmarks.xue_table1 import COMMON, ESTIMATORS, MODELS, draw
from pyising.common.arrays import Floats

#: The paper does not give its grid. Much below this, SCAD1 separates the data.
LAST_RATIO = 0.1
COLUMNS = ("NSAI", "LASSO", "SCAD1", "SCAD2", "SCAD2**")
#: The paper's seconds for `COLUMNS` by CMA, then for the lasso by CGA.
PAPER = {
    "Model 1": (51.1, 32.7, 67.9, 84.7, 95.1, 179.8),
    "Model 2": (29.8, 16.0, 34.8, 42.6, 51.2, 89.6),
}
RUNS = [(solver, name) for solver in ("newton", "cma") for name in COLUMNS] + [("cga", "LASSO")]


def compile_cga() -> Any:
    compile_peer()  # For its import hook, which compiles any .pyx here.
    from benchmarks.cga import GradientAscent

    return GradientAscent


def grid(rows: pd.DataFrame) -> Floats:
    top = pyising.ising(rows, penalty="lasso", **COMMON).path["lam"].max()
    return np.geomspace(top, LAST_RATIO * top, 100)


def time_all(rows: pd.DataFrame, cga: Any) -> tuple[list[float], dict[str, float]]:
    """The seconds of `RUNS`, and how far the other solvers' lasso paths are from Newton's."""
    lam, seconds, lasso = grid(rows), [], {}
    for solver, name in RUNS:
        options = COMMON | ESTIMATORS[name] | {"solver": "cma" if solver == "cga" else solver}
        swap = mock.patch("pyising.binary.estimation.problem.Solver", cga)
        with swap if solver == "cga" else nullcontext():
            start = time.perf_counter()
            fit = pyising.ising(rows, lam=lam, **options)
            seconds.append(time.perf_counter() - start)
        if name == "LASSO":
            path = fit._state.estimate.path
            lasso[solver] = np.array([path.network(s).couplings(np.empty(0)) for s in range(100)])
    return seconds, {s: np.abs(lasso[s] - lasso["newton"]).max() for s in ("cma", "cga")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=3, help="for each model")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pyising.DataWarning)
    warnings.simplefilter("always", pyising.ConvergenceWarning)
    cga, notes = compile_cga(), []
    print(r"| Model | Solver | Neighbourhood | LASSO | SCAD1 | SCAD2 | SCAD2\*\* | LASSO-CGA |")
    print("|---" * 8 + "|")
    for model in MODELS:
        runs = [time_all(draw(model, seed)[0], cga) for seed in range(arguments.data_sets)]
        mean = np.mean([seconds for seconds, _ in runs], axis=0)
        print(f"| {model} | the paper's |", " | ".join(map(str, PAPER[model])), "|")
        print(f"| {model} | `cma` |", " | ".join(f"{s:.3f}" for s in mean[5:]), "|")
        print(
            f"| {model} | `newton` |", " | ".join(f"{s:.3f}" for s in mean[:5]), "| |", flush=True
        )
        gaps = pd.DataFrame([gap for _, gap in runs]).max()
        notes.append(
            f"{model}: CGA takes {mean[-1] / mean[RUNS.index(('cma', 'LASSO'))]:.2f} times CMA's "
            f"time (the paper: {PAPER[model][-1] / PAPER[model][1]:.1f}). Largest difference from "
            f"Newton's couplings along the lasso path: CMA {gaps.cma:.0e}, CGA {gaps.cga:.0e}."
        )
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
