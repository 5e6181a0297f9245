"""Rare items, empty networks, weights and rare levels: every run finishes and says what it met."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyising
from pyising.data.sample import Sample
from pyising.resampling.cases import as_cases
from tests.helpers.resamples import independent_items, record_refits, with_rare_item
from tests.helpers.small_surveys import survey

pytestmark = pytest.mark.filterwarnings("ignore::pyising.DataWarning")
#: Each estimator, and the most 1s with which it leaves an item out.
FITS = pytest.mark.parametrize(("fitter", "most"), [(pyising.ising, 0), (pyising.isingfit, 1)])


def rare_counts(seen):
    return np.array([sample.weights @ sample.x[:, -1] for sample, _ in seen])


def assert_reported(result, column, count):
    assert result.n_failed == 0
    assert result.degenerate[column] == count > 0
    table = next(t for name, t in result.summary().tables.items() if name.startswith("Degenerate"))
    assert [column, count] in table.iloc[:, :2].to_numpy().tolist()


@FITS
@pytest.mark.parametrize("analysis", [pyising.bootstrap, pyising.case_drop])
def test_three_ones_in_100_rows(fitter, most, analysis, monkeypatch):
    fit, seen = fitter(with_rare_item(survey(100), 3)), record_refits(monkeypatch)
    with pytest.warns(pyising.DataWarning, match=r"'rare' in \d+"):
        result = analysis(fit, 50, random_state=0)
    assert_reported(result, "rare", np.sum(rare_counts(seen) <= most))
    numbers = result.cs if analysis is pyising.case_drop else result.edges.iloc[:, 2:]
    assert np.isfinite(numbers.to_numpy()).all()


@FITS
@pytest.mark.parametrize("ones", [(2, 2), (1, 0)])
def test_rare_items_in_two_groups(fitter, most, ones, monkeypatch):
    fits = [fitter(with_rare_item(survey(100, seed), count)) for seed, count in enumerate(ones)]
    seen = record_refits(monkeypatch)
    test = pyising.compare(*fits, 20, random_state=0)
    assert_reported(test, "rare", np.sum(rare_counts(seen).reshape(-1, 2).min(axis=1) <= most))
    assert test.edges["p_adjusted"].between(0, 1).all()
    assert test.centrality()["p_value"].between(1 / 21, 1).all()


def test_two_ones_under_cross_validation(monkeypatch):
    data = with_rare_item(survey(100), 2)
    fit = pyising.ising(data, penalty="lasso", criterion="cv", folds=10, random_state=0)
    seen = record_refits(monkeypatch)
    boot = pyising.bootstrap(fit, 20, random_state=0)
    assert_reported(boot, "rare", np.sum(rare_counts(seen) == 0))


@FITS
def test_independent_items(fitter, most):
    fit, other = (fitter(independent_items(seed=seed)) for seed in (1, 2))
    boot = pyising.bootstrap(fit, 30, type="parametric", random_state=0)
    assert boot.edges["prop_zero"].min() > 0.7
    assert np.isfinite(boot.centrality("detect").iloc[:, 2:].to_numpy()).all()
    assert "Empty networks" in boot.summary().facts
    dropped = pyising.case_drop(fit, 30, random_state=0)
    assert (dropped.cs == 0).all()
    assert "undefined" in " ".join(dropped.summary().notes)
    stable = pyising.stability_selection(fit, 30, random_state=0)
    assert stable.stable_edges.empty
    assert stable.expected_false < 0.1
    assert stable.summary().facts["Degenerate columns"] == "none"
    test = pyising.compare(fit, other, 30, random_state=0)
    assert test.p_structure == test.p_strength == 1
    assert "0 of 6" in str(test.summary())


@settings(derandomize=True, deadline=None, max_examples=2)
@given(st.integers(0, 1000))
def test_a_weight_of_two_is_the_row_twice(seed):
    counts = np.random.default_rng(seed).integers(0, 4, 120)
    answers = []
    for expand in False, True:
        a, b = (
            pyising.isingfit(frame.loc[frame.index.repeat(counts)].reset_index(drop=True))
            if expand
            else pyising.isingfit(frame, weights=counts)
            for frame in (survey(120, seed), survey(120, seed + 1))
        )
        answers.append(
            [
                pyising.bootstrap(a, 5, random_state=0).edges,
                pyising.bootstrap(a, 5, type="parametric", random_state=0).edges,
                pyising.case_drop(a, 10, random_state=0).correlations,
                pyising.stability_selection(a, 5, random_state=0).frequencies,
                pyising.compare(a, b, 5, random_state=0).edges,
                pyising.compare(a, b, 5, paired=True, random_state=0).edges,
            ]
        )
    for weighted, expanded in zip(*answers, strict=True):
        pd.testing.assert_frame_equal(weighted, expanded, atol=1e-4)


def test_fractional_weights_stay_on_their_rows(monkeypatch):
    data = survey(200)
    fit = pyising.isingfit(data, weights=np.where(data["a"] == 1, 1.5, 0.25))
    seen = record_refits(monkeypatch)
    boot = pyising.bootstrap(fit, 2)
    pyising.stability_selection(fit, 2)
    pyising.compare(fit, fit, 1)
    cases = [sample.weights / np.where(sample.x[:, 0] == 1, 1.5, 0.25) for sample, _ in seen]
    assert [counts.sum() for counts in cases] == [200, 200, 100, 100, 200, 200]
    assert not np.any(np.concatenate(cases) % 1)
    assert "fractional" in " ".join(boot.summary().notes)


def with_site(rare_level, seed=0, rare_rows=2):
    site = np.where(np.arange(150) % 2, "m", "n")
    site[:rare_rows] = rare_level
    return survey(150, seed).assign(site=site)


@pytest.mark.parametrize(("level", "column"), [("z", "site[T.z]"), ("a", "site (reference level)")])
def test_a_rare_level(level, column, monkeypatch):
    fit, seen = pyising.ising(". ~ site", with_site(level)), record_refits(monkeypatch)
    for analysis in pyising.bootstrap, pyising.case_drop, pyising.stability_selection:
        seen.clear()
        result = analysis(fit, 20, random_state=0)
        present = [sample.z[sample.weights > 0] for sample, _ in seen]
        assert_reported(result, column, sum(len(np.unique(z, axis=0)) < 3 for z in present))


def test_a_level_that_only_one_group_has():
    a, b = (
        pyising.ising(". ~ site", with_site("z", seed, rows)) for seed, rows in [(0, 0), (1, 1)]
    )
    assert_reported(pyising.compare(a, b, 10, random_state=0), "site[T.z]", 10)
    with pytest.raises(pyising.DataError, match="reference level"):
        pyising.compare(a, pyising.ising(". ~ site", with_site("a")))


def test_sizes_out_of_range():
    with pytest.raises(pyising.DataError, match="at least 4 rows"):
        pyising.bootstrap(pyising.ising(pd.DataFrame({"a": [0, 1, 1], "b": [1, 0, 1]})))
    heavy = pyising.ising(survey(100), weights=np.full(100, 1e8), penalty="lasso", lam=0.05)
    with pytest.raises(pyising.LimitError, match="scale them"):
        pyising.case_drop(heavy)


def test_an_exact_refit_past_its_memory_limit_is_a_counted_failure():
    data = pyising.datasets.load_nhanes().dropna().iloc[:300, :12]
    for limit in 1000 * 1.2 ** np.arange(30):
        with suppress(pyising.LimitError):
            fit = pyising.ising(data, method="exact", penalty="lasso", lam=0.05, memory_limit=limit)
            break
    with pytest.warns(pyising.ConvergenceWarning, match="failed with LimitError.*memory_limit"):
        boot = pyising.bootstrap(fit, 20, random_state=0)
    assert 0 < boot.n_failed == 20 - boot.n == boot.failures["count"].item()


def test_pooling_equal_rows_keeps_ordered_scores_apart():
    x = np.random.default_rng(0).integers(0, 6, (500, 2), dtype=np.int8)
    cases = as_cases(Sample(x, np.empty((500, 0)), np.ones(500)))
    pooled = dict(zip(map(tuple, cases.x), cases.weighting.counts, strict=True))
    assert pooled == pd.DataFrame(x).value_counts().to_dict()
