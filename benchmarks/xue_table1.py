"""Table 1 of Xue, Zou and Cai (2012): estimation and selection, ours beside theirs.

Run with ``python -m benchmarks.xue_table1 [--data-sets 100]``.
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd

import pyising
from tests.helpers.networks import xue_model_1, xue_model_2

ROWS = 300
MODELS = {"Model 1": xue_model_1, "Model 2": xue_model_2}
#: The paper's model has no external field, and it tunes everything by BIC.
COMMON: dict[str, Any] = {
    "intercept": False,
    "standardize": False,
    "criterion": "bic",
    "progress": False,
}
NODEWISE = {"method": "nodewise", "penalty": "lasso"}
ESTIMATORS: dict[str, dict[str, Any]] = {
    "NSAI": NODEWISE | {"rule": "and"},
    "NSAU": NODEWISE | {"rule": "union"},
    "LASSO": {"penalty": "lasso"},
    "SCAD1": {"variant": "scad1"},
    "SCAD2": {"variant": "scad2"},
    "SCAD2**": {"variant": "scad2**"},
    "NSAI-relax": NODEWISE | {"rule": "and", "relax": True},
    "NSAU-relax": NODEWISE | {"rule": "union", "relax": True},
}
#: Squared error, edges found and FDR, for each model.
PAPER = {
    "NSAI": ((22.96, 138.9, 0.09), (8.16, 26.8, 0.16)),
    "NSAU": ((17.34, 197.3, 0.36), (6.38, 39.7, 0.39)),
    "LASSO": ((21.33, 332.5, 0.62), (12.19, 117.1, 0.79)),
    "SCAD1": ((2.86, 145.0, 0.12), (5.64, 30.0, 0.22)),
    "SCAD2": ((2.43, 129.2, 0.07), (4.41, 26.1, 0.17)),
    "SCAD2**": ((2.42, 128.6, 0.06), (4.39, 25.7, 0.16)),
    "NSAI-relax": ((8.23, 138.9, 0.09), (6.34, 26.8, 0.16)),
    "NSAU-relax": ((4.44, 197.3, 0.36), (5.67, 39.7, 0.39)),
}


def draw(model: str, seed: int) -> tuple[pd.DataFrame, pyising.IsingModel]:
    rng = np.random.default_rng([seed, list(MODELS).index(model)])
    truth = MODELS[model](rng)
    return truth.sample(ROWS, random_state=rng), truth


def scores(model: str, seed: int) -> pd.DataFrame:
    """One row per estimator. The oracle is the unpenalised fit on the true edges."""
    rows, truth = draw(model, seed)
    fits = {name: pyising.ising(rows, **COMMON, **options) for name, options in ESTIMATORS.items()}
    fits["Oracle"] = pyising.ising(
        rows,
        penalty="none",
        penalty_factor=np.where(truth.couplings == 0, np.inf, 1),
        intercept=False,
        progress=False,
    )
    fits["Our Wald recipe"] = pyising.ising(rows, variant="wald", intercept=False, progress=False)
    table = pd.DataFrame({name: pyising.recovery(fit, truth) for name, fit in fits.items()}).T
    # The paper's β is half our coupling.
    table["squared_error"] /= 4
    table["unconverged"] = [not fit.converged for fit in fits.values()]
    table["flooded"] = table["edges_found"] > 500
    table["separated"] = [fit.edges["separated"].any() for fit in fits.values()]
    return table


def report(model: str, data_sets: int) -> None:
    runs = pd.concat(scores(model, seed) for seed in range(data_sets)).groupby(level=0, sort=False)
    means, errors, medians = runs.mean(), runs.sem(), runs.median()
    print(f"\n{model}, {data_sets} data sets: our mean ± its standard error (the paper's)\n")
    print("| Estimator | Edges found | FDR | Squared error | Its median | Fits with separation |")
    print("|---" * 6 + "|")
    for name, mean in means.iterrows():
        label, theirs = name.replace("*", r"\*"), ["", "", ""]
        if name in PAPER:
            mse, found, fdr = PAPER[name][list(MODELS).index(model)]
            theirs = [f" ({found:.1f})", f" ({fdr:.2f})", f" ({mse:.2f})"]
        print(
            f"| {label} "
            f"| {mean.edges_found:.1f} ± {errors.edges_found[name]:.1f}{theirs[0]} "
            f"| {mean.fdr:.2f}{theirs[1]} "
            f"| {mean.squared_error:.2f} ± {errors.squared_error[name]:.2f}{theirs[2]} "
            f"| {medians.squared_error[name]:.2f} | {mean.separated:.0%} |"
        )
    gap = means.edges_found["SCAD2**"] - PAPER["SCAD2**"][list(MODELS).index(model)][1]
    print(f"\nSCAD2** finds {gap:+.1f} edges against the paper (target: within 8).")
    print(f"SCAD1 fits with over 500 edges: {means.flooded['SCAD1']:.0%}")
    print(f"Fits that did not converge: {runs.sum().unconverged.sum()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100, help="for each model")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pyising.DataWarning)  # Separation is counted in the table.
    for model in MODELS:
        report(model, arguments.data_sets)


if __name__ == "__main__":
    main()
