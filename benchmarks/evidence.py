"""Whether pairs() and bayes() mean what they say: coverage, false discoveries and calibration."""

import argparse
import warnings

import numpy as np
import pandas as pd

import pyising
from benchmarks.default_recipe import FIRST_SEED
from tests.helpers.kinds import KINDS, draw

BINS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]


def judge(kind: str, seed: int) -> tuple[dict[str, float], pd.DataFrame]:
    """One data set's rates, and each pair's inclusion beside the truth."""
    rows, model = draw(kind, seed)
    post, couplings = pyising.bayes(rows, progress=False), model.couplings
    pairs = post.pairs()
    ends = (couplings.index.get_indexer(pairs[end]) for end in ("node1", "node2"))
    truth = couplings.to_numpy()[tuple(ends)]
    covered = (pairs.lower <= truth) & (truth <= pairs.upper)
    found = pairs.p_adjusted <= 0.1
    strength = couplings.abs().sum().to_numpy()
    low, high = np.quantile(np.abs(post.draws(200, seed)).sum(axis=1), [0.025, 0.975], axis=0)
    rates = {
        "all pairs": covered.mean(),
        "true edges": covered[truth != 0].mean(),
        "FDR at 10%": (found & (truth == 0)).sum() / max(found.sum(), 1),
        "edges found": found[truth != 0].mean(),
        "strength": np.mean((low <= strength) & (strength <= high)),
    }
    return rates, pd.DataFrame({"inclusion": pairs.inclusion, "edge": truth != 0})


def shuffled(path: str, times: int = 200) -> float:
    """The share of shuffles of a file's columns, each by itself, that have a discovery at 5%."""
    rows, rng = pd.read_csv(path), np.random.default_rng(0)
    fits = (pyising.bayes(rng.permuted(rows, axis=0), progress=False) for _ in range(times))
    return float(np.mean([(fit.pairs().p_adjusted <= 0.05).any() for fit in fits]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=20, help="for each kind")
    parser.add_argument("--shuffle", metavar="CSV", help="real 0/1 rows, to be made independent")
    options = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + options.data_sets)
    warnings.simplefilter("ignore", pyising.DataWarning)
    if options.shuffle:
        print(f"Shuffles with a discovery: {shuffled(options.shuffle):.1%}")
    runs = {(kind, seed): judge(kind, seed) for kind in KINDS for seed in seeds}
    rates = pd.DataFrame({key: run[0] for key, run in runs.items()}).T
    rates = rates.groupby(level=0, sort=False).mean()
    print(pd.concat([rates, rates.agg(["mean"])]).round(3).to_string())
    pairs = pd.concat([run[1] for run in runs.values()], ignore_index=True)
    for bins in BINS, np.linspace(0, 1, 7).tolist():
        groups = pairs.groupby(pd.cut(pairs.inclusion, bins, include_lowest=True), observed=True)
        print(groups.mean().assign(pairs=groups.size()).round(3).to_string())


if __name__ == "__main__":
    main()
