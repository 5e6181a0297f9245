"""How often the 95% intervals cover true strong edges: ``python -m benchmarks.coverage``.

An edge is strong if its true coupling is at least 1 in size. One that the fit misses, or flags as
separated, has no interval and counts as not covered.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import pyising
from tests.helpers.networks import survey_model

STRONG = 1.0
#: Nodes, rows, and the options of the fit.
CASES = {
    "default": (30, 2_000, {}),
    "default, 1,000 rows": (30, 1_000, {}),
    "default, 10,000 rows": (30, 10_000, {}),
    "MCP": (30, 2_000, {"penalty": "mcp"}),
    "relaxed lasso": (30, 2_000, {"penalty": "lasso", "relax": True}),
    "no penalty": (15, 2_000, {"penalty": "none"}),
    "nodewise SCAD": (30, 2_000, {"method": "nodewise"}),
    "exact SCAD": (15, 2_000, {"method": "exact"}),
}


def strong_edges(nodes: int, rows: int, options: dict, seed: int) -> pd.DataFrame:
    """The truth and the fit's row of `edges` for each strong edge of one new network."""
    rng = np.random.default_rng(seed)
    model = survey_model(nodes, random_state=rng)
    fit = pyising.ising(model.sample(rows, random_state=rng), progress=False, **options)
    couplings = model.couplings
    first, second = np.nonzero(np.triu(couplings.abs() >= STRONG))
    pairs = {"node1": couplings.index[first], "node2": couplings.index[second]}
    truth = pd.DataFrame({**pairs, "truth": couplings.to_numpy()[first, second]})
    return truth.merge(fit.edges, how="left")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {list(CASES)}; by default all")
    parser.add_argument("--data-sets", type=int, default=200)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pyising.DataWarning)
    print(f"{'fit':22} {'nodes':>5} {'rows':>6} {'edges':>6} {'no interval':>12} {'covered':>8}")
    for name in arguments.cases or CASES:
        nodes, rows, options = CASES[name]
        seeds = range(arguments.data_sets)
        edges = pd.concat(strong_edges(nodes, rows, options, seed) for seed in seeds)
        covered = edges["truth"].between(edges["lower"], edges["upper"]).mean()
        lacking = edges["se"].isna().mean()
        print(
            f"{name:22} {nodes:5} {rows:6} {len(edges):6} {lacking:12.1%} {covered:8.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
