"""Time sparse_cov() against coordinate descent on a dense J, and at 1,000 variables.

Run with ``OMP_NUM_THREADS=1 python -m benchmarks.covariance_speed``. It needs Cython.
The peers are compiled, build J block by block, and start each λ from the last. They walk our grid
at a rough tolerance and are then handed our λ, so they are spared the search for it.
"""

from pathlib import Path
from typing import Any

import numpy as np

import pyising
from benchmarks.measure import in_new_process, peak_megabytes, timed
from pyising.common.arrays import Floats
from pyising.covariance.path import GRID_RATIO, TOLERANCE
from tests.helpers.covariance_designs import block_diagonal, draw

ROWS = 100
ROUGH_TOLERANCE = 1e-2


def dense_criterion(rows: Floats) -> tuple[Floats, Floats]:
    """J and the factors of λ in the penalty, with the weights in the order of `triu_indices`."""
    n, p = rows.shape
    x = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    rho = x.T @ x / n - np.eye(p)
    first, second = np.triu_indices(p)
    position = np.zeros((p, p), dtype=int)
    position[first, second] = position[second, first] = np.arange(len(first))
    j_matrix = np.zeros((len(first), len(first)))
    for j in range(p):
        d = 1 - rho[j] ** 2
        z_j, z_k = (x[:, [j]] - rho[j] * x) / d, (x - rho[j] * x[:, [j]]) / d
        on_variance = (z_j**2 - 1 / d) / 2
        j_matrix[np.ix_(position[j], position[j])] += on_variance.T @ on_variance / n
        later = position[j, j + 1 :]
        j_matrix[later, later] += np.mean((2 * (z_j * z_k + rho[j] / d)) ** 2, axis=0)[j + 1 :]
    return j_matrix, 1 / (n * np.where(first == second, np.inf, rho[first, second] ** 2))


def dense_fit(rows: Floats, lam: float, peer: Any, tracking: bool) -> Floats:
    j_matrix, factors = dense_criterion(rows)
    w = (factors == 0).astype(float)
    pull = np.diag(j_matrix) - j_matrix @ w
    step = np.max(np.abs(pull[factors > 0]) / factors[factors > 0])
    while step > lam:
        step = max(step * GRID_RATIO, lam)
        tol, penalty, moved = ROUGH_TOLERANCE if step > lam else TOLERANCE, step * factors, np.inf
        while moved > tol:
            if tracking:
                moved = peer.tracking_sweep(j_matrix, penalty, w, pull)
            else:
                moved = peer.plain_sweep(j_matrix, penalty, w)
    return w


def compile_peer() -> Any:
    import pyximport

    pyximport.install(build_dir=str(Path(__file__).parent / "output" / "build"), language_level=3)
    from benchmarks import dense_descent

    return dense_descent


def compare(tau: float, peer: Any) -> None:
    rng = np.random.default_rng(0)
    rows = draw(block_diagonal(100, tau, rng), ROWS, rng)
    seconds, fit = timed(lambda: pyising.sparse_cov(rows), 20)
    weights = fit.score_weights.to_numpy()[np.triu_indices(100)]
    print(f"| {tau} | sparse_cov | {seconds:.4f} | 1 | |")
    for name, tracking in [("dense, equation (23)", False), ("dense, gradient kept", True)]:
        slow, w = timed(lambda t=tracking: dense_fit(rows, fit.lam, peer, t), 1 + tracking)
        gap = np.abs(w - weights).max()
        print(f"| {tau} | {name} | {slow:.2f} | {slow / seconds:.0f} | {gap:.0e} |", flush=True)


def large_fit(tau: float) -> str:
    rng = np.random.default_rng(0)
    rows = draw(block_diagonal(1000, tau, rng), ROWS, rng)
    seconds, edges = timed(lambda: pyising.sparse_cov(rows, progress=False).edges, 1)
    return f"| {tau} | {len(edges):,} | {seconds:.2f} | {peak_megabytes():.0f} |"


def main() -> None:
    peer = compile_peer()
    print(f"Block design, n = {ROWS}, p = 100\n")
    print("| τ | Solver | Seconds | Ratio | Largest difference in w |\n|---|---|---|---|---|")
    for tau in (0.9, 0.5):
        compare(tau, peer)
    print(f"\nBlock design, n = {ROWS}, p = 1,000, in a fresh process\n")
    print("| τ | Pairs kept | Seconds | Peak MB, with Python |\n|---|---|---|---|", flush=True)
    for tau in (0.9, 0.5):
        print(in_new_process(large_fit, tau))


if __name__ == "__main__":
    main()
