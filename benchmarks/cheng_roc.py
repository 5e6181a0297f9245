"""The three simulations of Cheng, Levina, Wang and Zhu (2014), as ROC curves and their areas.

Run with ``python -m benchmarks.cheng_roc [--replications 20] [--study sparsity]``.
The pictures go to benchmarks/output/.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pyising
from benchmarks.cheng_designs import FIRST, draw, formula, scale_free, signs, true_effects
from pyising.common.arrays import Floats
from pyising.plotting import style

OUTPUT = Path(__file__).with_name("output")
LAMBDAS = np.geomspace(0.25, 5e-4, 36)
METHODS: dict[str, dict[str, Any]] = {
    "Joint": {"method": "pseudo"},
    "Separate-max": {"method": "nodewise", "rule": "max", "lam_per_node": False},
}


class Setting(NamedTuple):
    edges: int = 20
    share: float = 0.5
    signal: float = 4
    rows: int = 200
    relevant: int = 20
    covariates: int = 20


class Curve(NamedTuple):
    """Means over replications. A point is the false and the true effects found."""

    points: Floats
    chosen: Floats
    #: The zero and the non-zero effects that there are.
    totals: Floats
    area: float
    unconverged: float


#: Study: {(panel, curve): setting}.
STUDIES = {
    "sparsity": {
        (f"{edges} edges", f"ρ = {share}"): Setting(edges, share)
        for edges, share in product((10, 20, 30), (0.2, 0.5, 0.8))
    },
    "signal": {("20 edges", f"β = {size}"): Setting(signal=size) for size in (0.5, 1, 2, 4, 8, 16)},
    "noise": {
        (f"n = {rows}, {relevant} relevant", f"{total} covariates"): Setting(
            rows=rows, relevant=relevant, covariates=total
        )
        for relevant, rows in product((10, 20), (200, 500))
        for total in (relevant, 50, 200)
    },
}


def replicate(setting: Setting, seed: int) -> dict[str, Curve]:
    """With one seed, settings that differ only in signal or noise share their graph and signs."""
    rng = np.random.default_rng(seed)
    graph = scale_free(setting.edges, rng)
    theta = setting.signal * signs(graph, setting.relevant, setting.share, rng)
    streams = rng.spawn(2)
    rows, validation = (draw(theta, setting.rows, setting.covariates, own) for own in streams)
    truth = true_effects(theta)
    totals = np.array([len(FIRST) * setting.covariates - len(truth), len(truth)])
    curves = {}
    for method, options in METHODS.items():
        fit = pyising.ising(
            formula(setting.covariates),
            rows,
            penalty="lasso",
            standardize=False,
            lam=LAMBDAS,
            criterion="validation",
            validation=validation,
            progress=False,
            **options,
        )
        rates, chosen = _rates(pyising.roc(fit, truth)), _rates(pyising.recovery(fit, truth))
        # With more coefficients than rows no λ selects them all, so a line completes the curve.
        x, y = np.vstack([[0, 0], rates, [1, 1]]).T
        area = np.diff(x) @ (y[1:] + y[:-1]) / 2
        failed = not (fit.converged and fit.path["converged"].all())
        curves[method] = Curve(rates * totals, chosen * totals, totals, area, failed)
    return curves


def _rates(figures: pd.DataFrame | pd.Series) -> Floats:
    return np.array([1 - figures["specificity"], figures["sensitivity"]]).T


def simulate(setting: Setting, replications: int) -> dict[str, Curve]:
    runs = [replicate(setting, seed) for seed in range(replications)]
    return {
        method: Curve(
            *(np.mean(field, axis=0) for field in zip(*(run[method] for run in runs), strict=True))
        )
        for method in METHODS
    }


def picture(study: str, results: dict[tuple[str, str], dict[str, Curve]]) -> None:
    """A panel holds both methods. As in the paper, the noise study shows counts, not rates."""
    panels = list(dict.fromkeys(panel for panel, _ in results))
    counts = study == "noise"
    size = (max(2.9 * len(panels), 4.6), 3.2 if len(panels) > 1 else 4.0)
    figure, axes = plt.subplots(
        1, len(panels), figsize=size, sharey=True, squeeze=False, layout="constrained"
    )
    for ax, panel in zip(axes[0], panels, strict=True):
        own = {label: curves for (place, label), curves in results.items() if place == panel}
        for colour, (label, curves) in zip(style.LINES, own.items(), strict=False):
            for line, curve in zip(("-", "--"), curves.values(), strict=True):
                unit, joint = 1 if counts else curve.totals, line == "-"
                shown = {"color": colour, "linewidth": 1.2, "label": label if joint else None}
                ax.plot(*(curve.points / unit).T, line, **shown)
                face = colour if joint else "white"
                ax.plot(*curve.chosen / unit, "*", color=colour, mfc=face, markersize=9, zorder=3)
        x_label = "False effects found" if counts else "1 − specificity"
        y_label = "True effects found" if counts else "Sensitivity"
        style.tidy(ax, x_label, y_label if panel == panels[0] else "", panel)
        ax.set(**({"xlim": (-10, 1200)} if counts else {"xlim": (-0.01, 0.7), "ylim": (0, 1)}))
        ax.legend(frameon=False, fontsize=style.SMALL_FONT_SIZE, loc="lower right")
    figure.supxlabel(
        "Solid: joint. Dashed: separate-max. Star: λ chosen by validation.",
        fontsize=style.SMALL_FONT_SIZE,
    )
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / f"cheng_{study}.png", dpi=100)
    plt.close(figure)


def report(study: str, replications: int) -> None:
    print(f"\n{study.capitalize()}, {replications} replications\n")
    print(
        "| Setting | True effects | Area: joint | Area: separate-max "
        "| Found, true / false: joint | Found, true / false: separate-max |\n" + "|---" * 6 + "|"
    )
    results = {}
    for names, setting in STUDIES[study].items():
        results[names] = simulate(setting, replications)
        curves = list(results[names].values())
        cells = [", ".join(names), f"{curves[0].totals[1]:.0f}"]
        cells += [f"{curve.area:.3f}" for curve in curves]
        cells += [f"{curve.chosen[1]:.0f} / {curve.chosen[0]:.0f}" for curve in curves]
        print("|", " | ".join(cells), "|", flush=True)
    failed = sum(curve.unconverged for curves in results.values() for curve in curves.values())
    print(f"\nPaths with a point that did not converge: {failed * replications:.0f}")
    picture(study, results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=20, help="for each curve")
    parser.add_argument("--study", choices=STUDIES, help="only this one")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pyising.DataWarning)  # Signals this strong often separate.
    for study in [arguments.study] if arguments.study else STUDIES:
        report(study, arguments.replications)


if __name__ == "__main__":
    main()
