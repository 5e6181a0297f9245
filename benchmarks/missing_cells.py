"""``na_action="impute"`` against the complete data and against ``"omit"``.

Run with ``python -m benchmarks.missing_cells [--data-sets 20] [--senate senate109.csv]``.
The Senate file has one row per roll call, and senators' columns named like ``OBAMA_D_IL``.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pyising
from pyising.common.arrays import Flags
from tests.helpers.networks import workload

SHARE = 0.15
FIRST_SEED = 1000
MEASURES = ["f1", "sensitivity", "fdr", "squared_error", "threshold_error"]


def holes(rows: pd.DataFrame, truth: pyising.IsingModel, seed: int) -> Iterator[tuple[str, Flags]]:
    """Each way of losing cells. The item that drives the loss is itself always observed."""
    chance = np.random.default_rng([seed, 1]).random(rows.shape)
    yield "15% at random", chance < SHARE
    driver = np.argmax((truth.couplings != 0).sum())
    driving = rows.iloc[:, [driver]].to_numpy() == 1
    chance[:, driver] = 1
    yield "25% if an item is 1, else 5%", chance < np.where(driving, 0.25, 0.05)
    yield "10% if an item is 1, else 1%", chance < np.where(driving, 0.10, 0.01)


def score(
    rows: pd.DataFrame, truth: pyising.IsingModel, action: str, seed: int, variant: str
) -> pd.Series:
    seeded = {"random_state": seed} if action == "impute" else {}
    fit = pyising.ising(rows, na_action=action, variant=variant, progress=False, **seeded)
    figures = pyising.recovery(fit, truth)
    # The median, since a column left constant by "omit" has an infinite threshold.
    figures["threshold_error"] = (fit.thresholds - truth.thresholds).abs().median()
    figures["rows"] = len(rows.dropna() if action == "omit" else rows)
    figures["converged"] = float(fit.converged)
    return figures


def survey(data_sets: int, variant: str) -> None:
    runs = {}
    for seed in range(FIRST_SEED, FIRST_SEED + data_sets):
        rows, truth, _ = workload("survey", seed)
        runs["None", "", seed] = score(rows, truth, "fail", seed, variant)
        for name, lost in holes(rows, truth, seed):
            for action in ("impute", "omit"):
                runs[name, action, seed] = score(rows.mask(lost), truth, action, seed, variant)
    table = pd.DataFrame(runs).T
    means = table.groupby(level=[0, 1], sort=False).mean()
    print(f"Survey workload, 2,000 × 30, {data_sets} data sets\n")
    print(
        "| Missing cells | na_action | Rows used | F1 | Sensitivity | FDR | Squared error "
        "| Threshold error |\n" + "|---" * 8 + "|"
    )
    for (name, action), mean in means.iterrows():
        cells = " | ".join(f"{value:.2f}" for value in mean[MEASURES])
        print(f"| {name} | {action} | {mean.rows:,.0f} | {cells} |")
    loss = means.f1["None", ""] - means.f1["15% at random", "impute"]
    print(f"\nF1 lost with 15% missing at random: {loss:.3f} (target: at most 0.1)")
    print(f"Fits that did not converge: {(table.converged == 0).sum()}", flush=True)


def senate(path: Path, variant: str) -> None:
    votes = pyising.read_data(path).filter(regex=r"_[A-Za-z]+_[A-Z]{2}$")
    fit = pyising.ising(votes, na_action="impute", variant=variant, random_state=0, progress=False)
    print(
        f"\nSenate: {len(votes)} roll calls ({len(votes.dropna())} complete), "
        f"{votes.shape[1]} senators, {votes.isna().to_numpy().mean():.1%} of cells missing, "
        f"converged: {fit.converged}\n"
    )
    edges = fit.edges
    first, second = (edges[end].str.split("_") for end in ("node1", "node2"))
    edges = edges.assign(
        party=first.str[-2] == second.str[-2], state=first.str[-1] == second.str[-1]
    )
    print("| Edges | Count | Within a party | Within a state | Separated |\n" + "|---" * 5 + "|")
    for name, chosen in {
        "All": edges,
        "Coupling above 1": edges[edges.estimate > 1],
        "Coupling above 2": edges[edges.estimate > 2],
        "Negative": edges[edges.estimate < 0],
    }.items():
        print(
            f"| {name} | {len(chosen)} | {chosen.party.mean():.0%} | {chosen.state.mean():.0%} "
            f"| {chosen.separated.sum()} |"
        )
    sizes = votes.columns.str.split("_").str[-2].value_counts()
    by_chance = (sizes * (sizes - 1)).sum() / (sizes.sum() * (sizes.sum() - 1))
    print(f"\nOf all pairs, {by_chance:.0%} are within a party.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=20, help="0 skips the simulation")
    parser.add_argument("--senate", type=Path, help="the 109th Senate's roll calls")
    parser.add_argument("--variant", default="posterior", help="the recipe of SCAD")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pyising.DataWarning)  # Every "omit" warns of its lost rows.
    if arguments.data_sets:
        survey(arguments.data_sets, arguments.variant)
    if arguments.senate:
        senate(arguments.senate, arguments.variant)


if __name__ == "__main__":
    main()
