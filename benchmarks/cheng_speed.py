"""Separate-max at the size of Cheng, Levina, Wang and Zhu's tumour data, against glmnet.

Run with ``OMP_NUM_THREADS=1 python -m benchmarks.cheng_speed``. It needs R with glmnet.
Both solve the same unstandardised lasso at the same λ values, glmnet on the expanded design.
Our time is the whole call; glmnet's leaves out building its designs.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import pyising
from benchmarks import peers
from benchmarks.measure import best_seconds, peak_megabytes
from pyising.common.arrays import Floats
from tests.helpers.networks import coupling_matrix

ROWS, NODES, STEPS = 143, 430, 50
LEAST_RATIO, MOST_MEGABYTES = 5, 500
FORMULA = ". ~ tp53 + er + stage"


def tumours(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Bands deleted in a fifth of rows, in chains of 20, and three standardised covariates.

    The first covariate strengthens a tenth of the links, and the others shift thresholds.
    """
    z = np.column_stack([rng.random((ROWS, 2)) < [0.3, 0.7], rng.integers(1, 5, ROWS)])
    z = (z - z.mean(axis=0)) / z.std(axis=0)
    later = np.flatnonzero(np.arange(NODES) % 20)
    moderated = rng.random(len(later)) < 0.1
    shifts = rng.normal(0, 0.2, (2, NODES))
    bands = []
    for row in z:
        couplings = coupling_matrix(NODES, (later - 1, later), 2.5 + moderated * row[0])
        thresholds = row[1:] @ shifts - 0.4 - couplings.sum(axis=1) / 2
        bands.append(pyising.IsingModel(couplings, thresholds).sample(1, random_state=rng))
    frame = pd.concat(bands, ignore_index=True).add_prefix("band")
    return frame, pd.DataFrame(z, columns=["tp53", "er", "stage"])


def largest_lam(x: Floats, z: Floats) -> float:
    residuals = x - x.mean(axis=0)
    gradients = [(x * term[:, None]).T @ residuals for term in [np.ones(ROWS), *z.T]]
    others = ~np.eye(NODES, dtype=bool)
    return max(np.abs(z.T @ residuals).max(), np.abs(gradients)[:, others].max()) / ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--last-ratio", type=float, default=0.1, help="last λ over the first")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pyising.DataWarning)
    bands, covariates = tumours(np.random.default_rng(0))
    z, data = covariates.to_numpy(), bands.join(covariates)
    lam = largest_lam(bands.to_numpy(float), z) * np.geomspace(1, arguments.last_ratio, STEPS)

    def fit() -> pyising.IsingResult:
        return pyising.ising(
            FORMULA,
            data,
            method="nodewise",
            rule="max",
            lam_per_node=False,
            penalty="lasso",
            standardize=False,
            lam=lam,
            progress=False,
        )

    seconds, peak = best_seconds(fit, 3), peak_megabytes()
    peer = peers.glmnet(bands, lam, covariates=z)
    path = fit()._state.estimate.path
    last = path.network(STEPS - 1)
    main_terms = last.select(last.term == 0)
    ours = np.diag(last.intercepts)
    ours[main_terms.first, main_terms.second] = main_terms.value
    gaps = np.abs(ours - peer.coefficients)[(ours != 0) | (peer.coefficients != 0)]

    print(f"{ROWS} rows × {NODES} nodes × 3 covariates, {bands.to_numpy().mean():.0%} ones")
    print(f"{STEPS} values of λ, down to {len(last.value) / NODES:.1f} coefficients a node\n")
    print("| pyising, s | glmnet, s | Ratio | Peak MB, with Python |\n|---|---|---|---|")
    print(f"| {seconds:.2f} | {peer.seconds:.2f} | {peer.seconds / seconds:.1f} | {peak:.0f} |")
    print(f"\nTargets: a ratio of {LEAST_RATIO} or more, in under {MOST_MEGABYTES} MB.")
    print(
        f"Our whole path converged: {path.converged.all()}. At the last λ, intercepts and main "
        f"terms differ from glmnet's by {np.median(gaps):.0e} (median), {gaps.max():.0e} at most."
    )


if __name__ == "__main__":
    main()
