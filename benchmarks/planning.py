"""Times of `intervene` and `power` on NHANES, or the coverage of the interventions' intervals.

Run with ``python -m benchmarks.planning [--coverage 100]``.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import pyising
from benchmarks.measure import best_seconds, timed

ROWS, SHIFT, RESAMPLES = 1000, -2.0, 100
#: Resamples are dear, so the bootstrap gets one study in this many.
BOOTSTRAP_EVERY = 2


def speeds(data: pd.DataFrame) -> None:
    fit, posterior = pyising.ising(data), pyising.bayes(data)
    calls = {
        "intervene(fit)": lambda: pyising.intervene(fit),
        "intervene(posterior.network())": lambda: pyising.intervene(posterior.network()),
        "intervene(posterior)": lambda: pyising.intervene(posterior, progress=False),
    }
    for name, call in calls.items():
        print(f"{name}: {best_seconds(call, 2):.3f} s")
    seconds, plan = timed(lambda: pyising.power(fit, n_jobs=2, random_state=1, progress=False), 1)
    print(f"power(fit, n_jobs=2): {seconds:.1f} s\n{plan.summary()}")


def coverage(data: pd.DataFrame, studies: int) -> None:
    """The truth is the unpenalised fit, which is dense and owes nothing to the prior."""
    truth = pyising.ising(data, penalty="none").network()
    changes = pyising.intervene(truth, SHIFT).table["change"]
    rows = []
    for seed in range(studies):
        study = truth.sample(ROWS, random_state=seed)
        run, posterior = {"random_state": seed, "progress": False}, pyising.bayes(study)
        results = {
            "bayes()": pyising.intervene(posterior, SHIFT, n=RESAMPLES, **run),
            "calibrated": pyising.intervene(posterior, SHIFT, n=RESAMPLES, calibrate=True, **run),
        }
        if seed % BOOTSTRAP_EVERY == 0:
            boot = pyising.bootstrap(pyising.ising(study), RESAMPLES, **run)
            results["bootstrap(ising())"] = pyising.intervene(boot, SHIFT, **run)
        for name, result in results.items():
            table = result.table
            covered = changes.between(table["lower"], table["upper"]).mean()
            error = table["change"] - changes
            width = (table["upper"] - table["lower"]).mean()
            rows.append((name, covered, width, error.mean(), np.sqrt((error**2).mean())))
    found = pd.DataFrame(rows, columns=["source", "covered", "width", "bias", "rmse"])
    print(found.groupby("source").agg(["mean", "sem"]).round(3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coverage", type=int, metavar="STUDIES")
    studies, data = parser.parse_args().coverage, pyising.datasets.load_nhanes().dropna()
    warnings.simplefilter("ignore", pyising.DataWarning)
    if studies:
        coverage(data, studies)
    else:
        speeds(data)


if __name__ == "__main__":
    main()
