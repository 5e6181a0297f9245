"""Stability selection, against half-samples fitted through the public functions."""

import numpy as np
import pandas as pd
import pytest

import pyising
from pyising.covariance import refitting
from tests.helpers.resamples import as_rows, record_refits
from tests.helpers.small_surveys import NODES, moderated_survey, survey


def selected(fits):
    return np.array([fit.couplings.to_numpy() != 0 for fit in fits])


def test_frequencies_bound_and_hubs(monkeypatch):
    fit = pyising.ising(survey(201), penalty="lasso", criterion="aic")
    seen = record_refits(monkeypatch)
    result = pyising.stability_selection(fit, 20, threshold=0.8, random_state=0)
    halves = [as_rows(sample, NODES) for sample, _ in seen]
    available = survey(201).value_counts()
    for half in halves:
        assert len(half) == 100
        assert available.sub(half.value_counts(), fill_value=0).min() >= 0
    chosen = selected(fit.update(data=half) for half in halves)
    shares = chosen.mean(axis=0)
    np.testing.assert_allclose(result.frequencies, shares)
    assert len(result.stable_edges) == np.count_nonzero(shares >= 0.8) / 2 > 0
    assert result.stable_edges["frequency"].is_monotonic_decreasing
    assert result.expected_false == pytest.approx((shares.sum() / 2) ** 2 / (0.6 * 10))
    degrees = pd.DataFrame(chosen.sum(axis=1), columns=NODES)
    ranks = degrees.rank(axis=1, ascending=False).median()
    np.testing.assert_allclose(result.hubs["median_rank"][NODES], ranks)
    np.testing.assert_allclose(result.hubs["mean_degree"][NODES], degrees.mean())
    assert result.hubs["median_rank"].is_monotonic_increasing


def test_chengs_form(monkeypatch):
    data = moderated_survey(600).assign(group=lambda frame: (frame["group"] == "y") * 1.0)
    fit = pyising.ising(". - age ~ group", data, method="nodewise", penalty="lasso", rule="max")
    grid, seen = [0.1, 0.06, 0.04], record_refits(monkeypatch)
    result = pyising.stability_selection(fit, 8, lam=grid[::-1], random_state=0)
    halves = [as_rows(sample, [*NODES, "group"]).assign(age=0) for sample, _ in seen]
    fits = [[fit.update(data=half, lam=lam) for half in halves] for lam in grid]

    keys = ["node1", "node2", "term"]
    by_lam = [pd.concat([half.effects for half in step]).value_counts(keys) / 8 for step in fits]
    expected = pd.concat(by_lam, axis=1).max(axis=1)
    effects = result.effects.set_index(keys)["frequency"]
    assert effects.drop("(main)", level="term").to_dict() == expected.to_dict()
    assert effects["a", "b", "group"] == 1
    main = np.max([selected(step).mean(axis=0) for step in fits], axis=0)
    assert effects["c", "d", "(main)"] == main[2, 3]
    assert result.frequencies.loc["a", "b"] == 1
    assert not np.diag(result.frequencies).any()
    assert set(result.hubs["median_rank[group]"].nsmallest(2).index) == {"a", "b"}
    assert "Stable covariate effects" in result.summary().tables


def test_a_grid_bounds_by_the_edges_selected_anywhere_on_it():
    fit = pyising.ising(survey(300), penalty="lasso")
    both, last = (
        pyising.stability_selection(fit, 10, lam=lam, random_state=0) for lam in ([1, 0.02], 0.02)
    )
    assert both.expected_false == last.expected_false > 0
    pd.testing.assert_frame_equal(both.frequencies, last.frequencies)
    assert "10 values of λ" in str(pyising.stability_selection(fit, 2, lam="auto").summary())


def test_forced_and_forbidden_pairs_are_no_candidates():
    factor = np.ones((5, 5))
    factor[0, 4] = factor[4, 0] = 0
    factor[0, 1] = factor[1, 0] = np.inf
    fit = pyising.ising(survey(), penalty="lasso", penalty_factor=factor)
    result = pyising.stability_selection(fit, 10, random_state=0)
    assert list(result.frequencies.loc["a", ["b", "e"]]) == [0, 1]
    free = result.frequencies.to_numpy().sum() / 2 - 1
    assert result.expected_false == pytest.approx(free**2 / (0.8 * 8))


@pytest.mark.parametrize(
    ("options", "grid"), [({}, None), ({"method": "soft"}, None), ({"method": "hard"}, [0.5, 0.2])]
)
def test_sparse_covariances(options, grid, monkeypatch):
    rows = np.random.default_rng(0).normal(size=(120, 6))
    rows[:, 1] += rows[:, 0]
    fit, halves, estimate = pyising.sparse_cov(rows, **options), [], refitting.estimate_covariance

    def watched(half, *arguments, **keywords):
        halves.append(half)
        return estimate(half, *arguments, **keywords)

    monkeypatch.setattr(refitting, "estimate_covariance", watched)
    result = pyising.stability_selection(fit, 15, lam=grid, random_state=0)
    last = options | ({"lam": grid[-1]} if grid else {})
    kept = [pyising.sparse_cov(half, **last).covariance != 0 for half in halves]
    assert {len(np.unique(half, axis=0)) for half in halves} == {60}
    np.testing.assert_allclose(result.frequencies, np.mean(kept, axis=0) - np.eye(6))
    assert result.stable_edges.to_numpy().tolist()[0] == [0, 1, 1.0]


def test_a_low_threshold_has_no_bound():
    result = pyising.stability_selection(pyising.isingfit(survey()), 4, threshold=0.5)
    assert np.isnan(result.expected_false)
    assert "no bound" in str(result.summary())


@pytest.mark.parametrize(
    ("fitting", "options", "message"),
    [
        ({"penalty": "none"}, {}, "no selection"),
        ({}, {"threshold": 90}, "threshold must be"),
        ({}, {"lam": [-1]}, "lam must be"),
        ({}, {"lam": "path"}, "lam must be"),
        ({"penalty": "lasso", "lam": 0.1}, {"lam": "auto"}, "was given"),
    ],
)
def test_refusals(fitting, options, message):
    with pytest.raises(ValueError, match=message):
        pyising.stability_selection(pyising.ising(survey(), **fitting), **options)
