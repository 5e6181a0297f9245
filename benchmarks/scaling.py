"""How time and memory grow, what threads gain, real shapes, and the cost of wrapping."""

import argparse
import subprocess
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import sparse

import pyising
from benchmarks.measure import best_seconds, in_new_process, peak_megabytes
from benchmarks.speed import grid, lasso_path
from pyising._kernels.logistic.solver import Solver
from pyising.binary.estimation import paths, problem
from pyising.common.arrays import Floats
from tests.helpers.networks import hoefling_model, survey_model, workload

IMPORT = "import pandas, time; t = time.time(); import pyising; print(time.time() - t)"
fit = partial(pyising.ising, progress=False)


def measure(data: Any, lambdas: Floats | None, repeats: int) -> tuple[float, float]:
    warnings.simplefilter("ignore", pyising.DataWarning)
    call = partial(fit, data) if lambdas is None else partial(lasso_path, data, lambdas)
    return best_seconds(call, repeats), peak_megabytes()


def report(label: str, data: Any, lambdas: Floats | None = None, repeats: int = 3) -> float:
    seconds, megabytes = in_new_process(measure, data, lambdas, repeats)
    print(f"{label:50s}{seconds:9.3f} s{megabytes:7.0f} MB", flush=True)
    return seconds


def growth() -> None:
    tall = survey_model(20).sample(1_000_000, random_state=0)
    few = workload("wide")[0]
    many = hoefling_model(2_000).sample(2_000, random_state=0)
    for small, large, ratio in [(tall.iloc[:100_000], tall, 0.1), (few, many, 0.3)]:
        for name in ("lasso path", "default fit"):
            first, second = (
                report(
                    "{}, {:,} × {:,}".format(name, *frame.shape),
                    frame,
                    grid(frame, ratio) if name == "lasso path" else None,
                )
                for frame in (small, large)
            )
            print(f"{'growth':>50s}{second / first:9.1f}")


def threads() -> None:
    for name, repeats in [("wide", 5), ("survey", 50)]:
        frame = workload(name)[0]
        for method in ("pseudo", "nodewise"):
            one, two = (
                best_seconds(partial(fit, frame, method=method, n_jobs=count), repeats)
                for count in (1, 2)
            )
            print(f"{f'two threads against one, {name}, {method}':50s}{one / two:9.2f}")


def words(rows: int = 20_000, size: int = 500) -> sparse.csr_array:
    """Word occurrences from a topic model, with Zipf-like frequencies; 2% of cells are 1."""
    rng = np.random.default_rng(0)
    topics, lift = rng.dirichlet(np.full(20, 0.1), rows), rng.gamma(0.3, 1 / 0.3, (20, size))
    rates = topics @ lift * 0.6 / np.arange(2, size + 2) ** 0.7
    return sparse.csr_array(rng.exponential(size=rates.shape) < rates)


def wrapping() -> None:
    frame, spent = survey_model(10).sample(300, random_state=0), Counter[str]()

    def timed(name: str, call: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            start = time.perf_counter()
            answer = call(*arguments)
            spent[name] += time.perf_counter() - start
            return answer

        return run

    class TimedSolver(Solver):
        __init__ = timed("set-up", Solver.__init__)
        largest_lam = timed("solving", Solver.largest_lam)

    with (
        patch.object(paths, "PathDriver", timed("solving", paths.PathDriver)),
        patch.object(problem, "Solver", TimedSolver),
    ):
        whole = best_seconds(lambda: [fit(frame).lam for _ in range(1000)], 1)
    shares = ", ".join(f"{seconds / whole:.0%} kernel {name}" for name, seconds in spent.items())
    print(f"{'default fit, 300 × 10':50s}{whole:9.2f} ms: {shares}")
    added = min(float(subprocess.check_output([sys.executable, "-c", IMPORT])) for _ in range(5))
    print(f"{'import pyising, after pandas':50s}{added:9.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hiv", help="a CSV file of protease mutations, in columns P1 to P99")
    parser.add_argument("--largest", action="store_true", help="also 5,000 × 5,000")
    arguments = parser.parse_args()
    wrapping()
    threads()
    growth()
    report("default fit, NHANES", pyising.datasets.load_nhanes())
    if arguments.hiv:
        report("default fit, HIV", pd.read_csv(arguments.hiv).filter(regex=r"^P\d"))
    report("default fit, sparse words, 20,000 × 500", words())
    if arguments.largest:
        largest = hoefling_model(5_000).sample(5_000, random_state=0)
        report("default fit, 5,000 × 5,000", largest, repeats=1)


if __name__ == "__main__":
    main()
