"""The whole call on one thread, beside adelie and glmnet: the table that `make bench` prints."""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

import pyising
from benchmarks import peers
from benchmarks.measure import best_seconds, in_new_process, peak_megabytes
from pyising.common.arrays import Floats
from tests.helpers.networks import WORKLOADS, workload

STEPS = 50


def grid(frame: pd.DataFrame, last_ratio: float) -> Floats:
    covariance = np.cov(frame.to_numpy(float).T, bias=True)
    return np.abs(np.triu(covariance, 1)).max() * np.geomspace(1, last_ratio, STEPS)


def lasso_path(frame: pd.DataFrame, lam: Floats, tol: float = 1e-6) -> pyising.IsingResult:
    return pyising.ising(
        frame, penalty="lasso", standardize=False, lam=lam, tol=tol, progress=False
    )


def violation(frame: pd.DataFrame, coefficients: Floats, lam: float, joint: bool) -> float:
    """Of the lasso's optimality conditions. Row j is node j's regression."""
    x, slopes = frame.to_numpy(float), coefficients * (1 - np.eye(len(coefficients)))
    residuals = expit(x @ slopes.T + coefficients.diagonal()) - x
    gradient = residuals.T @ x / len(x)
    gradient = (gradient + gradient.T) / 2 if joint else gradient
    excess = np.where(slopes, np.abs(gradient + lam * np.sign(slopes)), np.abs(gradient) - lam)
    np.fill_diagonal(excess, np.abs(residuals.mean(axis=0)) / (2 if joint else 1))
    return float(excess.max())


def memory(frame: pd.DataFrame, lambdas: Floats) -> float:
    lasso_path(frame, lambdas)
    pyising.ising(frame, progress=False)
    return peak_megabytes()


def column(name: str) -> dict[str, str]:
    frame, _, last_ratio = workload(name)
    lambdas = grid(frame, last_ratio)
    small = name in ("tree", "survey")
    repeats, peer_repeats = (30, 5) if small else (5, 1)
    adelie = peers.adelie(frame, lambdas, peer_repeats)
    glmnet = peers.glmnet(frame, lambdas, peer_repeats)
    adelies, glmnets = (
        violation(frame, peer.coefficients, lambdas[-1], False) for peer in (adelie, glmnet)
    )
    at_equal_accuracy = partial(lasso_path, frame, lambdas, min(1e-6, adelies, glmnets))
    lasso = best_seconds(at_equal_accuracy, repeats)
    scad = best_seconds(partial(pyising.ising, frame, progress=False), repeats)
    path = at_equal_accuracy()._state.estimate.path.network(STEPS - 1)
    ours = path.couplings() + np.diag(path.intercepts)
    cells = {
        "rows × nodes": "{:,} × {}".format(*frame.shape),
        "lasso path, ms": f"{1e3 * lasso:.1f}",
        "adelie, ms": f"{1e3 * adelie.seconds:,.0f}",
        "glmnet, ms": f"{1e3 * glmnet.seconds:,.0f}",
        "times faster than adelie": f"{adelie.seconds / lasso:.0f}",
        "times faster than glmnet": f"{glmnet.seconds / lasso:.0f}",
        "violation at the last λ": f"{violation(frame, ours, lambdas[-1], True):.0e}",
        "adelie's violation": f"{adelies:.0e}",
        "glmnet's violation": f"{glmnets:.0e}",
        "default SCAD fit, ms": f"{1e3 * scad:.1f}",
        "as a share of adelie's path": f"{scad / adelie.seconds:.2f}",
        "peak memory, MB": f"{in_new_process(memory, frame, lambdas):.0f}",
    }
    if name == "wide":
        x = frame.to_numpy(np.float32)
        products = STEPS * best_seconds(partial(np.matmul, x.T, x.copy()))
        return cells | {"one BLAS product a λ, as a share of the path": f"{products / lasso:.1f}"}
    isingfit = best_seconds(partial(pyising.isingfit, frame, progress=False), repeats)
    paths = peers.glmnet(frame).seconds
    return cells | {
        "isingfit(), ms": f"{1e3 * isingfit:.1f}",
        "IsingFit's glmnet paths, ms": f"{1e3 * paths:,.0f}",
        "times faster than those": f"{paths / isingfit:.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS))
    with threadpool_limits(1):
        columns = {name: column(name) for name in parser.parse_args().workloads}
    print(pd.DataFrame(columns).fillna("").to_string())


if __name__ == "__main__":
    main()
