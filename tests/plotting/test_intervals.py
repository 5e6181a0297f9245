from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyising
from tests.helpers.pictures import assert_inside_figure


@cache
def survey():
    """An edge from a to b that grows with age, and an item apart."""
    random, rows = np.random.default_rng(2), 3000
    age, a = random.uniform(20, 80, rows).round(), random.random(rows) < 0.5
    b = random.logistic(size=rows) < (age - 35) / 20 * (a - 0.5)
    items = pd.DataFrame({"a": a, "b": b, "c": random.random(rows) < 0.5}).astype(int)
    return items.assign(age=age, old=np.where(age > 50, "yes", "no"))


def intervals(ax):
    return [artist for artist in ax.collections if artist.get_gid() == "interval"]


def band_at(ax, x):
    corners = intervals(ax)[0].get_paths()[0].vertices
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return [heights.min(), heights.max()]


def test_bars_are_those_of_a_logistic_regression_in_each_group():
    fit = pyising.ising("a + b ~ old", survey(), penalty="none")
    ax = fit.plot("effects", edges=("b", "a"))
    assert "95% intervals" in ax.get_xlabel()
    for bar, (_, rows) in zip(
        intervals(ax)[0].get_segments(), survey().groupby("old"), strict=True
    ):
        expected = smf.logit("b ~ a", rows).fit(disp=0).conf_int().loc["a"]
        np.testing.assert_allclose(bar[:, 1], expected, atol=1e-3)


@pytest.mark.parametrize("method", ["pseudo", "nodewise"])
def test_a_band_meets_the_table_of_edges_at_the_mean(method):
    fit, mean = (
        pyising.ising("a + b + c ~ age", survey(), method=method),
        survey()["age"].mean(),
    )
    ax = fit.plot("effects", edges=[("a", "b"), ("b", "c")], at={"age": [mean, 80]})
    assert band_at(ax, mean) == pytest.approx(fit.edges.loc[0, ["lower", "upper"]].tolist())
    assert np.ptp(band_at(ax, 80)) > np.ptp(band_at(ax, mean))
    assert ax.get_xlabel().endswith("except for b – c")


def test_a_posteriors_band_is_near_the_regressions():
    ax = pyising.bayes("a + b + c ~ age", survey()).plot("effects", top=1)
    for age in 20, 50, 80:
        logit = smf.logit(f"b ~ a * I(age - {age})", survey()).fit(disp=0)
        np.testing.assert_allclose(band_at(ax, age), logit.conf_int().loc["a"], atol=0.12)


def test_a_fit_without_intervals_says_why(tmp_path):
    fit = pyising.ising("a + b ~ age", survey())
    fit.save(tmp_path / "fit")
    reasons = {
        "without its rows": pyising.load(tmp_path / "fit"),
        "shrunken": fit.update(penalty="lasso"),
    }
    for reason, other in reasons.items():
        ax = other.plot("effects", top=1)
        assert reason in " ".join(ax.get_xlabel().split())
        assert not intervals(ax)
        assert_inside_figure(ax.figure)
    ax = fit.plot("effects", top=1, intervals=False)
    assert (ax.get_xlabel(), intervals(ax)) == ("age", [])
    with pytest.raises(ValueError, match="intervals= is for curves"):
        fit.plot("effects", intervals=True)


def test_a_posteriors_centralities_have_the_intervals_of_its_table():
    post = pyising.bayes("a + b + c ~ 1", survey())
    table = post.centrality(intervals=True, indices="strength")
    ax = post.plot("centrality", indices="strength", intervals=True, sort=False, scale="z-scores")
    expected = (table[["lower", "upper"]] - table["estimate"].mean()) / table["estimate"].std()
    np.testing.assert_allclose(np.array(ax.collections[0].get_segments())[..., 0], expected)
    with pytest.raises(ValueError, match="needs a posterior"):
        pyising.ising("a + b ~ 1", survey()).plot("centrality", intervals=True)
