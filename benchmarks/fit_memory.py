"""The memory that fits take, beside the estimate of the most that they need.

python -m benchmarks.fit_memory
"""

import numpy as np
import pandas as pd

import pyising
from benchmarks.measure import in_new_process, peak_megabytes
from pyising.data.limits import fit_bytes

#: Rows, nodes and covariates.
SIZES = [(200_000, 30, 0), (100_000, 30, 1), (100_000, 5, 20), (30_000, 30, 12), (2_000, 200, 20)]


def megabytes(rows, nodes, covariates):
    """What a short path adds to the peak of a process that holds the data."""
    rng = np.random.default_rng(0)
    trait = rng.normal(size=rows)
    items = {f"x{j}": rng.logistic(size=rows) < trait for j in range(nodes)}
    others = {f"z{j}": rng.normal(size=rows) for j in range(covariates)}
    data = pd.DataFrame(items | others, copy=False)
    options = {"nlambda": 3, "lambda_min_ratio": 0.6, "progress": False, "n_jobs": 1}
    pyising.ising("x0 + x1 ~ " + next(iter(others), "1"), data[:200], **options)
    before = peak_megabytes()
    pyising.ising(". ~ " + (" + ".join(others) or "1"), data, **options)
    return peak_megabytes() - before


def main():
    print("| Rows | Nodes | Covariates | Measured | Estimate |\n|---|---|---|---|---|")
    for size in SIZES:
        found, estimate = in_new_process(megabytes, *size), fit_bytes(*size) / 1e6
        print("| {:,} | {} | {} | {:.0f} MB | {:.0f} MB |".format(*size, found, estimate))


if __name__ == "__main__":
    main()
