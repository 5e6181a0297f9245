"""The whole call on one thread, beside adelie: the table that `make bench` prints.

The sets are four simulated workloads, and with --data the real ones in a folder: complete 0/1
rows in files named NAME.csv or NAME.csv.gz.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import expit
from threadpoolctl import threadpool_limits

import pyising
from benchmarks import peers
from benchmarks.measure import in_new_process, median_ratio, peak_megabytes, timed_for
from pyising._kernels.common import loops
from pyising.common.arrays import Floats
from tests.helpers.networks import WORKLOADS, workload

STEPS = 50
#: The last λ of a real set's path, as a share of the first.
LAST_RATIO = 0.02
#: The sets that the docs quote. A folder with none of them has all its files run.
QUOTED = ["nltcs", "nhanes", "plants", "news100", "groceries", "spikes50", "hiv_protease", "jester"]
RATIOS = [f"{name}: times faster than adelie" for name in ("lasso path", "default fit", "bayes()")]

Cells = dict[str, str]


def grid(frame: pd.DataFrame, last_ratio: float) -> Floats:
    covariance = np.cov(frame.to_numpy(float).T, bias=True)
    return np.abs(np.triu(covariance, 1)).max() * np.geomspace(1, last_ratio, STEPS)


def lasso_path(
    frame: pd.DataFrame, lam: Floats, tol: float = 1e-6, n_jobs: int = 1
) -> pyising.IsingResult:
    return pyising.ising(
        frame, penalty="lasso", standardize=False, lam=lam, tol=tol, n_jobs=n_jobs, progress=False
    )


def last_coefficients(fit: pyising.IsingResult) -> Floats:
    network = fit._state.estimate.path.network(STEPS - 1)
    return network.couplings() + np.diag(network.intercepts)


def violation(frame: pd.DataFrame, coefficients: Floats, lam: float, joint: bool) -> float:
    """Of the lasso's optimality conditions. Row j is node j's regression."""
    x, slopes = frame.to_numpy(float), coefficients * (1 - np.eye(len(coefficients)))
    residuals = expit(x @ slopes.T + coefficients.diagonal()) - x
    gradient = residuals.T @ x / len(x)
    gradient = (gradient + gradient.T) / 2 if joint else gradient
    excess = np.where(slopes, np.abs(gradient + lam * np.sign(slopes)), np.abs(gradient) - lam)
    np.fill_diagonal(excess, np.abs(residuals.mean(axis=0)) / (2 if joint else 1))
    return float(excess.max())


def product_seconds(frame: pd.DataFrame) -> float:
    """Of the two products that checking each λ's solution takes: the log odds and the gradient.

    They run on the distinct rows in single precision, by BLAS or as sparse ones if that is faster.
    """
    dense = frame.drop_duplicates().to_numpy(np.float32)
    slopes = np.ones((dense.shape[1],) * 2, np.float32)
    return STEPS * min(
        timed_for(lambda x=x: x.T @ (x @ slopes), 0.1)[0] for x in (dense, csr_array(dense))
    )


def memory(frame: pd.DataFrame, lambdas: Floats) -> float:
    warnings.simplefilter("ignore", pyising.DataWarning)
    lasso_path(frame, lambdas)
    pyising.ising(frame, progress=False)
    return peak_megabytes()


def column(frame: pd.DataFrame, last_ratio: float, extras: argparse.Namespace) -> Cells:
    lambdas = grid(frame, last_ratio)
    adelie = peers.adelie(frame, lambdas, 3 if frame.size < 120_000 else 1)
    adelies = violation(frame, adelie.coefficients, lambdas[-1], False)
    at_equal_accuracy = partial(lasso_path, frame, lambdas, min(1e-6, adelies))
    lasso, fit = timed_for(at_equal_accuracy)
    ours = last_coefficients(fit)
    default_fit = partial(pyising.ising, frame, progress=False)
    default, _ = timed_for(default_fit)
    bayes, _ = timed_for(partial(pyising.bayes, frame, progress=False))
    threaded = partial(at_equal_accuracy, n_jobs=2)
    ratios = [f"{adelie.seconds / seconds:.1f}" for seconds in (lasso, default, bayes)]
    cells = {
        "rows × nodes": "{:,} × {}".format(*frame.shape),
        "adelie's path, ms": f"{1e3 * adelie.seconds:,.0f}",
        "lasso path, ms": f"{1e3 * lasso:,.1f}",
        "default fit, ms": f"{1e3 * default:,.1f}",
        "bayes(), ms": f"{1e3 * bayes:,.1f}",
        **dict(zip(RATIOS, ratios, strict=True)),
        "violation at the last λ": f"{violation(frame, ours, lambdas[-1], True):.0e}",
        "adelie's violation": f"{adelies:.0e}",
        "the products alone, share of the path": f"{product_seconds(frame) / lasso:.2f}",
        "two threads: times faster": f"{median_ratio(at_equal_accuracy, threaded, 1.0):.2f}",
        "two threads: same digits": str(np.array_equal(ours, last_coefficients(threaded()))),
    }
    if extras.loops:
        for job, call in ("lasso path", at_equal_accuracy), ("default fit", default_fit):
            cells |= {f"{job}, {name} loops, ms": ms for name, ms in by_loops(call).items()}
    if extras.memory:
        cells["peak memory, MB"] = f"{in_new_process(memory, frame, lambdas):.0f}"
    return cells | (beside_glmnet(frame, lambdas) if extras.glmnet else {})


def by_loops(call: Callable[[], object]) -> Cells:
    """The least time with each set of inner loops, which take turns."""
    least = dict.fromkeys(loops.available, np.inf)
    for name in loops.available * 3:
        loops.choose(name)
        least[name] = min(least[name], timed_for(call, 0.2)[0])
    loops.choose()
    return {name: f"{1e3 * seconds:,.1f}" for name, seconds in least.items()}


def beside_glmnet(frame: pd.DataFrame, lambdas: Floats) -> Cells:
    glmnet = peers.glmnet(frame, lambdas)
    glmnets = violation(frame, glmnet.coefficients, lambdas[-1], False)
    lasso, _ = timed_for(partial(lasso_path, frame, lambdas, min(1e-6, glmnets)))
    cells = {
        "lasso path: times faster than glmnet": f"{glmnet.seconds / lasso:.0f}",
        "glmnet's violation": f"{glmnets:.0e}",
    }
    # With more nodes, glmnet's own paths take many minutes.
    if frame.shape[1] < 200:
        isingfit, _ = timed_for(partial(pyising.isingfit, frame, progress=False))
        paths = peers.glmnet(frame).seconds
        cells["isingfit(), ms"] = f"{1e3 * isingfit:,.1f}"
        cells["isingfit(): times faster than glmnet's paths"] = f"{paths / isingfit:.0f}"
    return cells


def show(columns: dict[str, Cells], with_mean: bool) -> None:
    table = pd.DataFrame(columns)
    if with_mean:
        means = np.exp(np.log(table.loc[RATIOS].astype(float)).mean(axis=1))
        table["geometric mean"] = means.map("{:.1f}".format)
    print(table.fillna("").to_string(), end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="run only these")
    parser.add_argument("--data", type=Path, help="a folder of real sets")
    parser.add_argument("--loops", action="store_true", help="time each set of inner loops too")
    parser.add_argument("--memory", action="store_true", help="measure the peak memory too")
    parser.add_argument("--glmnet", action="store_true", help="time glmnet too, which needs R")
    options = parser.parse_args()
    paths = sorted(options.data.glob("*.csv*")) if options.data else []
    if options.data and not paths:
        parser.error(f"{options.data} holds no .csv or .csv.gz file")
    files = {path.name.split(".")[0]: path for path in paths}
    names = options.sets or [*([name for name in QUOTED if name in files] or files), *WORKLOADS]
    if unknown := [name for name in names if name not in files | WORKLOADS]:
        parser.error(f"no set is called {unknown[0]}; there are {', '.join(files | WORKLOADS)}")

    warnings.simplefilter("ignore", pyising.DataWarning)
    with threadpool_limits(1, "blas"):
        if real := [name for name in names if name in files]:
            frames = {name: pd.read_csv(files[name], dtype=np.int8) for name in real}
            show({name: column(frames[name], LAST_RATIO, options) for name in real}, True)
        if simulated := [name for name in names if name not in files]:
            show({name: column(*workload(name)[::2], options) for name in simulated}, False)


if __name__ == "__main__":
    main()
