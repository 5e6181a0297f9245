"""recovery() and roc(), against counts made by hand."""

import numpy as np
import pandas as pd
import pytest

from pyising import DataError, IsingModel, ising, recovery, roc
from tests.helpers.small_surveys import COUPLINGS, NODES, THRESHOLDS, moderated_survey, survey

DATA = survey()


@pytest.fixture(scope="module")
def fit():
    return ising(DATA)


def test_the_figures(fit):
    truth = COUPLINGS.copy()
    truth[[0, 1], [1, 0]] = 0
    truth[[0, 4, 1, 4], [4, 0, 4, 1]] = 1
    assert recovery(fit, truth).to_dict() == pytest.approx(
        {
            "edges_found": 3,
            "fdr": 1 / 3,
            "sensitivity": 2 / 4,
            "specificity": 5 / 6,
            "f1": 4 / 7,
            "squared_error": ((fit.couplings.to_numpy() - truth) ** 2).sum() / 2,
        }
    )


def test_every_form_of_the_truth_agrees(fit):
    shuffled = pd.DataFrame(COUPLINGS, NODES, NODES).loc[list("cabed"), list("edabc")]
    for truth in (
        shuffled,
        shuffled.loc[shuffled.columns].reset_index(drop=True),
        IsingModel(shuffled.loc[shuffled.columns], 0),
        IsingModel(COUPLINGS, THRESHOLDS),
        (COUPLINGS + np.diag(THRESHOLDS)).tolist(),
    ):
        pd.testing.assert_series_equal(recovery(fit, truth), recovery(fit, COUPLINGS))


def test_empty_networks(fit):
    figures = recovery(fit.at(10), np.zeros((5, 5)))
    assert figures.drop("sensitivity").tolist() == [0, 0, 1, 1, 0]
    assert np.isnan(figures["sensitivity"])


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        (np.zeros((4, 4)), "5 nodes"),
        (np.triu(COUPLINGS), "symmetric"),
        (pd.DataFrame(COUPLINGS, list("abcdx"), list("abcdx")), "no column 'e'"),
        (pd.DataFrame(columns=["node1", "node2", "term", "estimate"]), "no covariates"),
        ("chain", "IsingModel"),
    ],
)
def test_a_truth_that_does_not_fit_is_refused(fit, truth, message):
    with pytest.raises(DataError, match=message):
        recovery(fit, truth)


@pytest.mark.parametrize("options", [{}, {"method": "nodewise", "rule": "or"}])
def test_the_curve_is_the_recovery_at_each_lam(options):
    grid = [0.5, 0.05, 0.01, 0.0001]
    fit = ising(DATA, penalty="lasso", lam=grid, **options)
    curve = roc(fit, COUPLINGS)
    assert curve.pop("lam").tolist() == grid
    np.testing.assert_allclose(curve, [recovery(fit.at(lam), COUPLINGS) for lam in grid], atol=1e-3)
    assert curve["specificity"].tolist()[::3] == [1, 0]


def test_covariate_effects_are_scored_from_a_table():
    fit = ising(". ~ age + group", moderated_survey())
    effects = fit.effects
    assert recovery(fit, effects)[["f1", "squared_error"]].tolist() == [1, 0]
    swapped = effects.rename(columns={"node1": "node2", "node2": "node1"})[1:]
    figures = recovery(fit, swapped)
    assert figures["specificity"] == pytest.approx(1 - 1 / (15 * 2 - len(swapped)))
    assert figures["squared_error"] == pytest.approx(effects["estimate"][0] ** 2)
    assert roc(fit, effects)["sensitivity"].max() == 1
    with pytest.raises(DataError, match=r"no term 'agee'\. Did you mean 'age'"):
        recovery(fit, effects.assign(term="agee"))
