"""`IsingModel.sample` beside a vectorised NumPy Gibbs sampler, for speed and for accuracy."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, softmax

from benchmarks.measure import timed
from pyising import IsingModel
from tests.helpers.networks import hoefling_model, survey_model

ROWS = 10_000
SWEEPS = 100
TARGET_SPEED_UP = 20
#: Nodes, coupling and threshold of fully linked models with two modes.
TWO_MODES = [(10, 2.0, -9.3), (60, 0.2, -5.95)]


def numpy_gibbs(model: IsingModel, rows: int, random_state: int) -> pd.DataFrame:
    """One chain a row, from a random start."""
    rng = np.random.default_rng(random_state)
    couplings, thresholds = model.couplings.to_numpy(), model.thresholds.to_numpy()
    state = rng.integers(2, size=(len(thresholds), rows)).astype(float)
    for _ in range(SWEEPS):
        for node, threshold in enumerate(thresholds):
            state[node] = rng.random(rows) < expit(threshold + couplings[node] @ state)
    return pd.DataFrame(state.T, columns=model.thresholds.index)


def samplers(model: IsingModel) -> dict[str, Callable[[], pd.DataFrame]]:
    return {
        f"NumPy, {SWEEPS} sweeps": partial(numpy_gibbs, model, ROWS, 0),
        "auto": partial(model.sample, ROWS, "auto", 0),
        "gibbs": partial(model.sample, ROWS, "gibbs", 0),
    }


def survey_table() -> pd.DataFrame:
    model, table = survey_model(), {}
    moments = model.moments().to_numpy()
    for name, sampler in samplers(model).items():
        seconds, draws = timed(sampler, repeats=5)
        errors = (draws.T @ draws).to_numpy() / ROWS - moments
        scores = errors / np.sqrt(moments * (1 - moments) / ROWS)
        table[name] = {"seconds": seconds, "largest |z| of a moment": np.abs(scores).max()}
    frame = pd.DataFrame(table).T
    return frame.assign(speed_up=frame["seconds"].iloc[0] / frame["seconds"])


def two_mode_table(size: int, coupling: float, threshold: float) -> pd.DataFrame:
    count = np.arange(size + 1)
    ways = -gammaln(count + 1) - gammaln(size - count + 1)
    chances = softmax(ways + threshold * count + coupling * count * (count - 1) / 2)
    table = {"truth": {"prevalence": chances @ count / size}}
    for name, sampler in samplers(IsingModel(coupling * (1 - np.eye(size)), threshold)).items():
        seconds, draws = timed(sampler, repeats=1)
        shares = draws.mean(axis=1)
        table[name] = {"prevalence": shares.mean(), "se": shares.sem(), "seconds": seconds}
    return pd.DataFrame(table).T


def main() -> None:
    show = {"float_format": "{:.4f}".format, "na_rep": ""}
    print(f"{ROWS:,} rows of the 30-node survey network (target for auto: {TARGET_SPEED_UP}×)")
    print(survey_table().to_string(**show))
    for design in TWO_MODES:
        print("\n{} fully linked nodes, coupling {}, threshold {}".format(*design))
        print(two_mode_table(*design).to_string(**show))
    print("\n2,000 rows of Höfling and Tibshirani's design, past the junction tree's limit")
    for size in (500, 5_000):
        seconds, _ = timed(partial(hoefling_model(size).sample, 2_000, random_state=0), repeats=1)
        print(f"{size:>6,} nodes {seconds:.2f} s")


if __name__ == "__main__":
    main()
