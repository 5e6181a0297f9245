"""How well each estimator predicts rows of real data that it has not seen.

A set is cut to its first 6,000 rows and 70 columns, and split twice: 70% of the rows, at most
1,000, to fit, and the rest to score by pseudo-likelihood. An estimator's share is its gain over
independent items, as a share of the cross-validated lasso's. An edge is faint if it is smaller
than its own standard error.
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyising
from benchmarks.default_recipe import ESTIMATORS, print_table

LASSO = partial(pyising.ising, penalty="lasso", criterion="cv", folds=5, nlambda=30, random_state=0)


def splits(data: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    data, rng = data.iloc[:6000, :70], np.random.RandomState(0)
    size = min(int(0.7 * len(data)), 1000)
    for _ in range(2):
        shuffled = data.iloc[rng.permutation(len(data))]
        usable = shuffled.loc[:, shuffled.iloc[:size].sum().between(3, size - 3)]
        yield usable.iloc[:size], usable.iloc[size:]


def scores(data: pd.DataFrame, method: str) -> pd.Series:
    """Indexed by measure, then estimator."""
    runs = []
    for rows, unseen in splits(data):
        x, rates = unseen.to_numpy(), rows.mean().to_numpy()
        independent = (x * np.log(rates) + (1 - x) * np.log1p(-rates)).sum()
        for name, estimator in {"Lasso": LASSO, **ESTIMATORS}.items():
            options = {"method": method} if name in ("Default", "Wald") else {}
            fit = estimator(rows, progress=False, **options)
            link = x @ fit.couplings.to_numpy() + fit.thresholds.to_numpy()
            gain, edges = (x * link - np.logaddexp(0, link)).sum() - independent, fit.edges
            faint = (edges.estimate.abs() < edges.se).sum() / max(len(edges), 1)
            runs.append({"name": name, "share": gain, "edges": len(edges), "faint": faint})
    means = pd.DataFrame(runs).groupby("name", sort=False).mean()
    return means.assign(share=means.share / means.share["Lasso"]).unstack()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of *.csv or *.csv.gz files of complete 0/1 rows")
    parser.add_argument("--method", default="pseudo", help="of the default and the Wald recipe")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pyising.DataWarning)
    files = {file.name.split(".")[0]: file for file in sorted(arguments.folder.glob("*.csv*"))}
    table = pd.DataFrame({k: scores(pd.read_csv(v), arguments.method) for k, v in files.items()}).T
    table = pd.concat([table, table.agg(["median", "min"])])
    print_table(table, {"share": "Share", "faint": "Faint"}, 3)
    print_table(table, {"edges": "Edges"}, 0)


if __name__ == "__main__":
    main()
