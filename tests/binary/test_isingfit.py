"""Nodewise fits against R's IsingFit, and the rules that join their sides."""

import json
from pathlib import Path

import numpy as np
import pytest

import pyising
from pyising.binary.estimation import criteria, paths
from tests.helpers.kinds import KINDS, draw

NHANES = pyising.datasets.load_nhanes().dropna()
ANSWERS = json.loads((Path(__file__).parents[1] / "data" / "isingfit_nhanes.json").read_text())


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["rule"])
def test_equals_r(answer):
    fit = pyising.isingfit(NHANES, rule=answer["rule"], gamma=answer["gamma"])
    np.testing.assert_array_equal(fit.couplings != 0, np.array(answer["couplings"]) != 0)
    np.testing.assert_allclose(fit.couplings, answer["couplings"], rtol=0, atol=0.002)
    np.testing.assert_allclose(fit.thresholds, answer["thresholds"], rtol=0, atol=0.002)
    np.testing.assert_allclose(fit.lam, answer["lam"], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::pyising.DataWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("gamma", [0, 0.25])
def test_ending_early_changes_nothing(kind, gamma, monkeypatch):
    x = draw(kind, 7)[0].iloc[:, :40]
    early = pyising.isingfit(x, gamma=gamma)
    monkeypatch.setattr(criteria, "follow", lambda *given, ends_early: paths.follow(*given))
    whole = pyising.isingfit(x, gamma=gamma)
    assert len(whole.path) > len(early.path)
    np.testing.assert_array_equal(whole.lam, early.lam)
    np.testing.assert_allclose(whole.coef(), early.coef(), atol=5e-5)


def test_two_columns_give_nearly_their_log_odds_ratio():
    cells = NHANES.groupby(["sleep", "tired"]).size().to_numpy()
    log_odds_ratio = np.log(cells) @ [1, -1, -1, 1]
    coupling = pyising.isingfit(NHANES[["sleep", "tired"]]).couplings.iloc[0, 1]
    assert log_odds_ratio - 0.05 < coupling < log_odds_ratio


def test_an_item_with_one_case_is_left_out():
    x = NHANES.iloc[:300, :6]
    with pytest.warns(pyising.DataWarning, match="once"):
        fit = pyising.isingfit(x.assign(once=[1] + [0] * 299), tol=1e-12)
    without = pyising.isingfit(x, tol=1e-12)
    np.testing.assert_allclose(fit.coef().iloc[:6, :6], without.coef(), atol=1e-9)
    assert fit.thresholds["once"] == pytest.approx(np.log(1 / 299))
    assert not fit.couplings["once"].any()


def test_min_sum_leaves_out_the_rows_that_selection_decides():
    x = NHANES.iloc[:, :7]
    x = x[x.sum(axis=1) >= 2]
    fit = pyising.isingfit(x, min_sum=2)
    for node in x:
        alone = pyising.isingfit(x[x.drop(columns=node).sum(axis=1) != 1])
        np.testing.assert_allclose(fit.one_sided.loc[node], alone.one_sided.loc[node], atol=1e-4)
        assert fit.lam[node] == pytest.approx(alone.lam[node])
    assert fit.edges.estimate.sum() > pyising.isingfit(x).edges.estimate.sum()


@pytest.mark.parametrize(
    ("rule", "join"),
    [
        ("and", lambda a, b: (a + b) / 2 * (a * b != 0)),
        ("or", lambda a, b: (a + b) / 2),
        ("union", lambda a, b: np.where(a * b != 0, (a + b) / 2, a + b)),
        ("min", lambda a, b: np.where(abs(a) < abs(b), a, b)),
        ("max", lambda a, b: np.where(abs(a) > abs(b), a, b)),
    ],
)
def test_rules(rule, join):
    fit = pyising.ising(NHANES, method="nodewise", penalty="lasso", rule=rule)
    sides = fit.one_sided.to_numpy() * (1 - np.eye(21))
    assert np.any((sides != 0) & (sides.T == 0))
    np.testing.assert_allclose(fit.couplings, join(sides, sides.T), atol=1e-14)
