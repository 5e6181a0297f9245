"""How often `compare` rejects at 5%: with one network in both groups, and with one edge changed.

Run with ``python -m benchmarks.compare_level [--simulations 400]``.
"""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pyising

NODES, ROWS, PERMUTATIONS, ALPHA = 5, 400, 39, 0.05
MOST_FALSE_REJECTIONS = 0.07
FITS = {"ising()": pyising.ising, "isingfit()": pyising.isingfit}
#: The estimator, whether rows are paired, and the first edge of the second group.
DESIGNS = [
    ("ising()", False, 1.5),
    ("isingfit()", False, 1.5),
    ("ising()", True, 1.5),
    ("ising()", False, 0.0),
]


def chain(first_edge: float) -> pyising.IsingModel:
    """A chain whose other edges are 1.5, 1 and 0.5, and whose items are all as often 0 as 1."""
    upper = np.diag([first_edge, 1.5, 1.0, 0.5], 1)
    couplings = upper + upper.T
    return pyising.IsingModel(couplings, -couplings.sum(axis=1) / 2)


def rejections(estimator: str, paired: bool, first_edge: float, seed: list[int]) -> list[bool]:
    rng = np.random.default_rng(seed)
    a, b = (chain(edge).sample(ROWS, random_state=rng) for edge in (1.5, first_edge))
    if paired:
        # Half the cases give the same answers twice.
        b.iloc[: ROWS // 2] = a.iloc[: ROWS // 2]
    fits = FITS[estimator](a), FITS[estimator](b)
    test = pyising.compare(
        *fits, PERMUTATIONS, paired=paired, adjust="none", random_state=rng, progress=False
    )
    node = test.centrality(indices="strength")["p_value"][0]
    return [p <= ALPHA for p in (test.p_structure, test.p_strength, test.edges["p_value"][0], node)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulations", type=int, default=400)
    simulations = parser.parse_args().simulations
    rows = {}
    for number, (estimator, paired, edge) in enumerate(DESIGNS):
        tasks = (
            delayed(rejections)(estimator, paired, edge, [number, simulation])
            for simulation in range(simulations)
        )
        truth = "same" if edge == 1.5 else "edge removed"
        label = estimator, "paired" if paired else "independent", truth
        rows[label] = np.mean(Parallel(n_jobs=-1)(tasks), axis=0)
    table = pd.DataFrame(rows, ["structure", "strength", "first edge", "first node"]).T
    print(
        f"Share rejected at {ALPHA:.0%} in {simulations} simulations of {NODES} nodes, "
        f"{ROWS} rows a group and {PERMUTATIONS} permutations"
    )
    print(table.to_string(float_format="{:.4f}".format))
    worst = table.xs("same", level=2).to_numpy().max()
    print(f"Largest under the null: {worst:.2%} (target: at most {MOST_FALSE_REJECTIONS:.0%})")


if __name__ == "__main__":
    main()
