"""Small data sets drawn by enumeration, for the tests of fits' options and members."""

import itertools

import numpy as np
import pandas as pd

NODES = list("abcde")
STATES = np.array(list(itertools.product([0, 1], repeat=5)))
COUPLINGS = np.zeros((5, 5))
COUPLINGS[[0, 1, 2], [1, 2, 3]] = 1.5, -1.2, 1.8
COUPLINGS += COUPLINGS.T
THRESHOLDS = -COUPLINGS.sum(axis=1) / 2 - 0.3


def state_probabilities(couplings, thresholds):
    """The probability of each row of STATES."""
    energy = STATES @ np.asarray(thresholds) + (STATES @ np.asarray(couplings) * STATES).sum(1) / 2
    return np.exp(energy) / np.exp(energy).sum()


def survey(rows=600, seed=0):
    """The chain a–b–c–d, and e on its own."""
    chances = state_probabilities(COUPLINGS, THRESHOLDS)
    return pd.DataFrame(np.random.default_rng(seed).choice(STATES, rows, p=chances), columns=NODES)


def moderated_survey(rows=1500, seed=0):
    """As `survey`, but a–b is 2.5 weaker in group "y", and e is likelier with age."""
    rng = np.random.default_rng(seed)
    age, second = rng.uniform(20, 80, rows).round(), rng.random(rows) < 0.5
    weaker = COUPLINGS.copy()
    weaker[[0, 1], [1, 0]] -= 2.5
    first, other = (
        rng.choice(STATES, rows, p=state_probabilities(couplings, THRESHOLDS))
        for couplings in (COUPLINGS, weaker)
    )
    frame = pd.DataFrame(np.where(second[:, None], other, first), columns=NODES)
    frame["e"] = (rng.logistic(size=rows) < (age - 50) / 15).astype(int)
    return frame.assign(age=age, group=np.where(second, "y", "x"))


def with_gaps(frame, share=0.05, seed=0):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def assert_same_fit(fit, other, atol=1e-9):
    pd.testing.assert_frame_equal(fit.coef(), other.coef(), atol=atol, rtol=0)
    pd.testing.assert_frame_equal(fit.effects, other.effects, atol=atol, rtol=0)
