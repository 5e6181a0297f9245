"""Table 3 of Xue, Zou and Cai (2012): six selectors on HIV-1 protease mutations.

Run with ``python -m benchmarks.hiv_stability PATH``, where the file has columns P1 to P99.
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd

import pyising

TRAINING_ROWS = 500
#: The paper's model has no external field and no standardisation, and is tuned by BIC.
PAPER_MODEL = {"intercept": False, "standardize": False, "criterion": "bic"}
SELECTORS: dict[str, dict[str, Any]] = {
    "NSAI": {"method": "nodewise", "penalty": "lasso", "rule": "and", **PAPER_MODEL},
    "NSAU": {"method": "nodewise", "penalty": "lasso", "rule": "union", **PAPER_MODEL},
    "LASSO": {"penalty": "lasso", **PAPER_MODEL},
    "SCAD1": {"variant": "scad1", **PAPER_MODEL},
    "SCAD2": {"variant": "scad2", **PAPER_MODEL},
    "SCAD2**": {"variant": "scad2**", **PAPER_MODEL},
    "SCAD2** with thresholds": {"variant": "scad2**", **PAPER_MODEL, "intercept": True},
    "default": {},
}
#: Edges found, model error, stable edges, and the bound on false ones.
PAPER = {
    "NSAI": (57, 26.38, 15, 3.2),
    "NSAU": (305, 36.34, 63, 48),
    "LASSO": (631, 18.35, 160, 147.5),
    "SCAD1": (101, 18.30, 17, 4.3),
    "SCAD2": (141, 16.76, 20, 8.0),
    "SCAD2**": (132, 16.74, 20, 7.2),
}
PAIRS = [(30, 88), (54, 82), (32, 47), (73, 90)]


def split(path: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Training and test rows, on the residues that vary in training."""
    mutations = pd.read_csv(path).filter(regex=r"^P\d+$")
    rows = np.random.default_rng(seed).permutation(len(mutations))
    training, test = mutations.iloc[rows[:TRAINING_ROWS]], mutations.iloc[rows[TRAINING_ROWS:]]
    varies = training.nunique() > 1
    return training.loc[:, varies], test.loc[:, varies]


def analyse(name: str, training: pd.DataFrame, test: pd.DataFrame, halves: int, seed: int) -> str:
    fit = pyising.ising(training, progress=False, **SELECTORS[name])
    stable = pyising.stability_selection(fit, halves, n_jobs=-1, random_state=seed, progress=False)
    frequencies = stable.frequencies
    # The paper's stable edges are strictly above the threshold.
    count = np.count_nonzero(frequencies > stable.threshold) // 2
    ours = len(fit.edges), -fit.loglik(test) / len(test), count, stable.expected_false
    theirs = PAPER.get(name, [None] * 4)
    cells = [
        f"{own:.{digits}f}" + ("" if other is None else f" ({other:.{digits}f})")
        for own, other, digits in zip(ours, theirs, (0, 2, 0, 1), strict=True)
    ]
    cells += [f"{frequencies.loc[f'P{a}', f'P{b}']:.2f}" for a, b in PAIRS]
    return table_row([name, *cells, f"{stable.n_failed}, {stable.n_unconverged}"])


def table_row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--halves", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--selectors", nargs="+", choices=SELECTORS, default=list(SELECTORS))
    arguments = parser.parse_args()
    # Many residues mutate once or twice, and are constant in many halves.
    warnings.simplefilter("ignore", pyising.DataWarning)
    training, test = split(arguments.path, arguments.seed)
    print(f"{len(training)} training rows, {len(test)} test rows, {test.shape[1]} residues.")
    print("The paper's figures are in brackets. A pair's figure is its selection frequency.\n")
    header = ["Selector", "Edges", "Model error", "Stable edges", "Bound on false"]
    header += [*(f"{a}–{b}" for a, b in PAIRS), "Failed, unconverged"]
    print(table_row(header), table_row(["---"] * len(header)), sep="\n")
    for name in arguments.selectors:
        print(analyse(name, training, test, arguments.halves, arguments.seed), flush=True)


if __name__ == "__main__":
    main()
