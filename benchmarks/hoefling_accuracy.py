"""Exact, pseudo, min and max on Höfling and Tibshirani's design: their Figures 3 and 5 to 10.

Run with ``python -m benchmarks.hoefling_accuracy``. As in the paper, the methods are compared at
equal numbers of edges, here by interpolating each one's path. The curves are drawn in
benchmarks/output/hoefling.png.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pyising
from pyising.binary.estimation.rules import symmetrise
from tests.helpers.networks import hoefling_model

METHODS = {
    "exact": {"method": "exact"},
    "pseudo": {"method": "pseudo"},
    "min": {"method": "nodewise", "rule": "min", "lam_per_node": False},
    "max": {"method": "nodewise", "rule": "max", "lam_per_node": False},
}
#: Rows × nodes, and the last λ, which leaves about two edges a node.
DESIGNS = {(200, 20): 0.014, (200, 40): 0.0255, (300, 60): 0.0255}
STEPS = 20
PANELS = {
    "λ": "lam",
    "True positive rate": "sensitivity",
    "Log-likelihood a row": "loglik",
    "KL divergence": "kl",
}


def trace(rows: pd.DataFrame, truth: pyising.IsingModel, last: float, name: str) -> pd.DataFrame:
    """One method's figures at each λ."""
    grid = np.geomspace(0.07, last, STEPS)
    start = time.perf_counter()
    fit = pyising.ising(rows, penalty="lasso", standardize=False, lam=grid, **METHODS[name])
    seconds = time.perf_counter() - start
    curve = pyising.roc(fit, truth).assign(seconds=seconds, converged=fit.path["converged"].all())
    for step in range(STEPS):
        network = symmetrise(fit._state.estimate.path.network(step), fit._state.settings.rule)
        thresholds = pd.Series(network.intercepts, rows.columns)
        model = pyising.IsingModel(network.couplings(), thresholds)
        curve.loc[step, ["loglik", "kl"]] = model.logpmf(rows).mean(), truth.kl(model)
    return curve.astype(float)


def simulate(count: int, size: int, repeats: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures by data set, method and step; and by data set, method and number of edges."""
    edges = np.arange(size // 4, 3 * size // 2 + 1, size // 4)
    by_step, by_edges = {}, {}
    for seed in range(repeats):
        rng = np.random.default_rng([size, seed])
        truth = hoefling_model(size, random_state=rng)
        rows = truth.sample(count, random_state=rng)
        for name in METHODS:
            curve = by_step[seed, name] = trace(rows, truth, DESIGNS[count, size], name)
            levels = curve.groupby("edges_found").mean()
            known = levels.reindex(levels.index.union(edges))
            by_edges[seed, name] = known.interpolate("index", limit_area="inside").loc[edges]
    return (
        pd.concat(by_step, names=["seed", "method", "step"]),
        pd.concat(by_edges, names=["seed", "method", "edges"]),
    )


def report(label: str, by_step: pd.DataFrame, at_edges: pd.DataFrame) -> None:
    exact = at_edges.xs("exact", level="method")
    for name in METHODS:
        own, steps = at_edges.xs(name, level="method"), by_step.xs(name, level="method")
        cells = [f"{steps.xs(STEPS - 1, level='step')['edges_found'].mean():.1f}"]
        cells += [f"{own['sensitivity'].mean():.3f}", f"{1 - own['specificity'].mean():.3f}"]
        for figure in "loglik", "kl":
            gap = own[figure] - exact[figure]
            beside = f"{gap.mean():+.3f} ± {gap.sem():.3f}"
            alone = f"{own[figure].mean():.3f} ± {own[figure].sem():.3f}"
            cells.append(alone if name == "exact" else beside)
        cells += [f"{steps['converged'].mean():.0%}", f"{steps['seconds'].mean():.4f}"]
        print(f"| {label} | {name} | " + " | ".join(cells) + " |", flush=True)


def draw(axes: np.ndarray, label: str, by_edges: pd.DataFrame) -> None:
    for name in METHODS:
        mean = by_edges.xs(name, level="method").groupby("edges").mean()
        for ax, (title, figure) in zip(axes, PANELS.items(), strict=True):
            is_roc = figure == "sensitivity"
            ax.plot(1 - mean["specificity"] if is_roc else mean.index, mean[figure], label=name)
            ax.set(title=label, ylabel=title, xlabel="False positive rate" if is_roc else "Edges")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    repeats = parser.parse_args().repeats
    figure = Figure((14, 9), layout="constrained")
    axes = figure.subplots(len(DESIGNS), len(PANELS))
    print("From TPR to KL, at 1.5 edges a node. ± is a standard error.\n")
    print(
        "| Rows × nodes | Method | Edges at the last λ | TPR | FPR | Log-likelihood a row | KL "
        "| Converged | Seconds a path |\n" + "|---" * 9 + "|"
    )
    for row, (count, size) in zip(axes, DESIGNS, strict=True):
        by_step, by_edges = simulate(count, size, repeats)
        report(f"{count} × {size}", by_step, by_edges.xs(3 * size // 2, level="edges"))
        draw(row, f"{count} × {size}", by_edges)
    axes[0, 0].legend()
    output = Path(__file__).with_name("output")
    output.mkdir(exist_ok=True)
    figure.savefig(output / "hoefling.png")


if __name__ == "__main__":
    main()
