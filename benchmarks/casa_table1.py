"""Table 1 of Casa, Ferrari and Huang (2024): support recovery, ours beside theirs.

Run with ``python -m benchmarks.casa_table1 [--data-sets 100]``.
"""

import argparse
import warnings

import numpy as np

import pyising
from pyising.common.arrays import Floats
from tests.helpers.covariance_designs import block_diagonal, draw, sparse_at_random

SIZES = (40, 100, 250)
DESIGNS = {"Block diagonal": block_diagonal, "Sparse at random": sparse_at_random}
#: Data sets drawn from each true matrix, since fitting one to a random graph is the slow part.
DRAWS_A_MATRIX = 10
#: By (τ, p), in hundredths: sensitivity, specificity and accuracy, each at the three sizes.
PAPER = {
    "Block diagonal": {
        (0.5, 20): (88, 99, 100, 97, 95, 92, 93, 97, 96),
        (0.5, 50): (85, 99, 100, 98, 96, 94, 92, 98, 97),
        (0.5, 150): (74, 99, 100, 99, 97, 95, 86, 98, 97),
        (0.9, 20): (89, 99, 100, 96, 94, 92, 96, 95, 93),
        (0.9, 50): (82, 99, 100, 98, 96, 94, 96, 96, 94),
        (0.9, 150): (73, 99, 100, 99, 97, 95, 96, 97, 95),
    },
    "Sparse at random": {
        (0.5, 20): (36, 46, 43, 97, 96, 95, 67, 70, 70),
        (0.5, 50): (23, 24, 29, 98, 97, 95, 60, 62, 62),
        (0.5, 150): (11, 14, 15, 99, 97, 95, 55, 55, 65),
        (0.9, 20): (66, 67, 55, 96, 95, 93, 93, 92, 90),
        (0.9, 50): (34, 31, 36, 98, 96, 94, 91, 89, 88),
        (0.9, 150): (15, 18, 22, 99, 96, 95, 90, 89, 88),
    },
}


def recovery(truth: Floats, rows: Floats, options: dict[str, bool]) -> list[float]:
    """Sensitivity, specificity and accuracy over the pairs."""
    upper = np.triu_indices(len(truth), 1)
    real = truth[upper] != 0
    fit = pyising.sparse_cov(rows, alpha=0.1, progress=False, **options)
    kept = fit.covariance.to_numpy()[upper] != 0
    return [kept[real].mean(), 1 - kept[~real].mean(), (kept == real).mean()]


def simulate(design: str, tau: float, p: int, data_sets: int, options: dict[str, bool]) -> Floats:
    """The mean of each measure at each size, in the order of `PAPER`."""
    rng = np.random.default_rng([p, round(10 * tau)])
    results = []
    for number in range(data_sets):
        if number % DRAWS_A_MATRIX == 0:
            truth = DESIGNS[design](p, tau, rng)
        results.append([recovery(truth, draw(truth, n, rng), options) for n in SIZES])
    return np.mean(results, axis=0).T.ravel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100, help="for each cell")
    parser.add_argument("--design", choices=DESIGNS, help="only this one")
    parser.add_argument("--raw", action="store_true", help="neither centre nor standardise")
    arguments = parser.parse_args()
    options = {"center": not arguments.raw, "standardize": not arguments.raw}
    warnings.simplefilter("error", pyising.ConvergenceWarning)
    header = [f"{measure} {n}" for measure in ("SN", "SP", "AC") for n in SIZES]
    for design in [arguments.design] if arguments.design else DESIGNS:
        print(f"\n{design}, {arguments.data_sets} data sets a cell: ours (the paper's)\n")
        print("| τ | p |", " | ".join(header), "|\n|" + "---|" * 11)
        gaps = []
        for (tau, p), printed in PAPER[design].items():
            ours, theirs = simulate(design, tau, p, arguments.data_sets, options), np.array(printed)
            cells = [f"{a:.2f} ({b / 100:.2f})" for a, b in zip(ours, theirs, strict=True)]
            print(f"| {tau} | {p} |", " | ".join(cells), "|", flush=True)
            gaps += [np.abs(ours - theirs / 100)] * (tau == 0.9)
        sensitivity, specificity, _ = np.reshape(np.max(gaps, axis=0), (3, 3)).max(axis=1)
        print(
            f"\nLargest gap at τ = 0.9: sensitivity {sensitivity:.3f}, "
            f"specificity {specificity:.3f}"
        )


if __name__ == "__main__":
    main()
