"""1,000 bootstrap refits of isingfit() on NHANES on two cores, against glmnet's paths on one.

As many refits of the default are timed too.

Run with ``python -m benchmarks.bootstrap_speed``. It needs R with glmnet, and a Unix.
"""

import argparse
import time

import numpy as np

import pyising
from benchmarks.measure import peak_megabytes
from benchmarks.peers import glmnet

LEAST_RATIO, MOST_MEGABYTES = 20, 500


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refits", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=20, help="of glmnet, to time and scale")
    arguments = parser.parse_args()
    data = pyising.datasets.load_nhanes().dropna()

    rng = np.random.default_rng(0)
    resamples = (
        data.iloc[rng.integers(len(data), size=len(data))] for _ in range(arguments.rounds)
    )
    theirs = np.mean([glmnet(rows).seconds for rows in resamples]) * arguments.refits

    fit = pyising.isingfit(data)
    start, busy = time.perf_counter(), time.process_time()
    boot = pyising.bootstrap(fit, arguments.refits, n_jobs=2, random_state=0, progress=False)
    pairs = len(boot.edges)
    ours, busy = time.perf_counter() - start, time.process_time() - busy

    print(f"{boot.n:,} refits of {len(data):,} rows, with intervals for {pairs} pairs")
    print(f"glmnet, one core    {theirs:8.1f} s  (scaled from {arguments.rounds} rounds)")
    print(f"pyising, two cores  {ours:8.1f} s  ({busy:.1f} s of processor time)")
    print(f"ratio               {theirs / ours:8.1f}    (target: at least {LEAST_RATIO})")
    print(f"peak memory         {peak_megabytes():8.0f} MB (target: under {MOST_MEGABYTES})")

    fit, start = pyising.ising(data), time.perf_counter()
    pyising.bootstrap(fit, arguments.refits, n_jobs=2, random_state=0, progress=False)
    print(f"the default fit     {time.perf_counter() - start:8.1f} s  (target: 20 for 1,000)")


if __name__ == "__main__":
    main()
