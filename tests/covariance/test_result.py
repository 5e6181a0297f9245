"""Tables, summaries, pictures, predictions and saved files of covariance fits."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pyising
from pyising.covariance.storage import save_fit
from tests.helpers.dense_scores import correlated_rows

SAVED = Path(__file__).parents[1] / "data" / "saved"


@pytest.fixture(scope="module")
def frame():
    names = ["a b", 7, "é", "$x$", "<i>", ("t", 1)]
    columns = pd.Index(names, tupleize_cols=False)
    return pd.DataFrame(correlated_rows(80, 6, 1), [f"r{i}" for i in range(80)], columns)


@pytest.fixture(scope="module")
def fit(frame):
    return pyising.sparse_cov(frame)


@pytest.fixture(scope="module")
def cells():
    return pyising.datasets.load_microglia().iloc[:, :24]


def test_edges_hold_sample_covariances_and_their_tests(frame, fit):
    s = frame.cov(ddof=0).to_numpy()
    j, k = np.nonzero(np.triu(fit.covariance, 1))
    se = np.sqrt((s[j, k] ** 2 + s[j, j] * s[k, k]) / 80)
    assert len(j) > 0
    assert fit.edges.node1.tolist() == frame.columns[j].tolist()
    assert fit.edges.node2.tolist() == frame.columns[k].tolist()
    np.testing.assert_allclose(fit.edges.estimate, s[j, k])
    np.testing.assert_allclose(fit.edges.correlation, frame.corr().to_numpy()[j, k])
    np.testing.assert_allclose(fit.edges.se, se)
    np.testing.assert_allclose(fit.edges.statistic, (s[j, k] / se) ** 2)
    np.testing.assert_allclose(fit.edges.p_value, stats.chi2.sf((s[j, k] / se) ** 2, 1))
    assert ((fit.score_weights != 0) == (fit.covariance != 0)).all(axis=None)


def test_thresholding_has_no_score_weights(frame):
    with pytest.raises(AttributeError, match="method='hard' has no score_weights"):
        _ = pyising.sparse_cov(frame, method="hard").score_weights


def test_at_takes_exactly_one_of_alpha_and_lam(fit):
    assert fit.at(lam=1e9).edges.empty
    with pytest.raises(ValueError, match="needs alpha= or lam="):
        fit.at()
    with pytest.raises(ValueError, match="alpha does not apply when lam"):
        fit.at(alpha=0.1, lam=1)


def test_summary_lists_every_pair_as_text(fit):
    summary = fit.summary()
    (table,) = summary.tables.values()
    np.testing.assert_allclose(table["statistic"], np.sort(fit.edges.statistic)[::-1])
    np.testing.assert_allclose(np.sort(table["se"]), np.sort(fit.edges.se))
    assert "ignore that the pairs were selected" in summary.notes[-1]
    assert "<i>" not in fit.at(lam=0).summary().as_html()


def test_an_indefinite_estimate_says_what_to_do(cells):
    fit = pyising.sparse_cov(cells)
    assert fit.summary().facts["Positive definite"].startswith("No")
    assert "indefinite" in fit.summary().notes[0]
    with pytest.raises(pyising.DataError, match="positive_definite=True"):
        fit.predict(cells)
    repaired = pyising.sparse_cov(cells, positive_definite=True)
    assert repaired.summary().facts["Positive definite"].startswith("Yes, after repair")
    assert np.isfinite(repaired.predict(cells)).all(axis=None)
    assert repaired.at(alpha=0.2).is_positive_definite


def test_predictions_are_gaussian_conditional_means(frame, fit):
    new = frame[:4].copy()
    new.iloc[1, [0, 2]] = new.iloc[2, :] = np.nan
    sigma, mean = fit.covariance.to_numpy(), frame.mean().to_numpy()
    predicted = fit.predict(new.iloc[:, ::-1].assign(extra="text"))
    assert predicted.index.equals(new.index)
    for i, row in enumerate(new.to_numpy()):
        for j in range(6):
            rest = ~np.isnan(row) & (np.arange(6) != j)
            slopes = np.linalg.solve(sigma[np.ix_(rest, rest)], sigma[rest, j])
            assert predicted.iloc[i, j] == pytest.approx(mean[j] + slopes @ (row - mean)[rest])
    np.testing.assert_allclose(fit.predict(frame.iloc[0]), predicted[:1])
    assert fit.predict().equals(fit.predict(frame))


def test_heatmap_shows_the_correlations(cells):
    fit = pyising.sparse_cov(cells)
    for cluster in (False, True):
        ax = fit.plot(ax=Figure().add_subplot(), cluster=cluster)
        order = [label.get_text() for label in ax.get_yticklabels()]
        assert (order != list(cells)) == cluster
        np.testing.assert_allclose(ax.images[0].get_array(), fit.correlation.loc[order, order])


def test_network_has_a_line_a_pair(fit):
    ax = fit.plot("network", Figure().add_subplot(), groups="detect")
    lines = [lines.get_segments() for lines in ax.collections if hasattr(lines, "get_segments")]
    assert sum(map(len, lines)) == len(fit.edges)
    with pytest.raises(ValueError, match=r"cluster= does not apply to kind='network'.*'heatmap'"):
        fit.plot("network", cluster=True)
    with pytest.raises(ValueError, match="kind must be one of"):
        fit.plot("path")


@pytest.mark.parametrize("options", [{}, {"method": "soft", "lam": 0.2}, {"lam": 1e9}])
def test_a_fit_survives_saving_and_pickling(frame, options, tmp_path):
    fit = pyising.sparse_cov(frame, **options)
    fit.save(tmp_path / "bare")
    fit.save(tmp_path / "whole", data=True)
    bare, whole = pyising.load(tmp_path / "bare"), pyising.load(tmp_path / "whole")
    pickled = pickle.loads(pickle.dumps(fit))
    for other in (bare, whole, pickled):
        assert other.covariance.equals(fit.covariance)
        assert other.edges.equals(fit.edges)
        assert str(other.summary()) == str(fit.summary())
        assert other.predict(frame).equals(fit.predict(frame))
    for other in (whole, pickled):
        assert other.predict().equals(fit.predict())
        assert other.at(alpha=0.3).covariance.equals(fit.at(alpha=0.3).covariance)
    assert bare._state.data.rows is None
    for needs_rows in (bare.predict, lambda: bare.at(alpha=0.3), lambda: bare.save(tmp_path, True)):
        with pytest.raises(pyising.DataError, match="data=True"):
            needs_rows()


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("second", lambda a: a + 6),
        ("scale", lambda a: a[1:]),
        ("correlation", lambda a: a * np.nan),
    ],
)
def test_an_inconsistent_file_is_refused(fit, name, spoil, tmp_path):
    estimate = replace(fit._state.estimate, **{name: spoil(getattr(fit._state.estimate, name))})
    save_fit(replace(fit._state, estimate=estimate), tmp_path / "fit", data=False)
    with pytest.raises(pyising.DataError, match="inconsistent"):
        pyising.load(tmp_path / "fit")


def test_a_version_1_file_still_loads(cells):
    # Written by sparse_cov(cells, positive_definite=True).save(path, data=True).
    old = pyising.load(SAVED / "covariance_v1.pyising")
    new = pyising.sparse_cov(cells, positive_definite=True)
    np.testing.assert_allclose(old.covariance, new.covariance, atol=1e-3)
    np.testing.assert_allclose(old.score_weights, new.score_weights, atol=1e-3)
    np.testing.assert_allclose(old.predict(), new.predict(), atol=1e-2)
    assert len(old.at(alpha=0.01).edges) == len(new.at(alpha=0.01).edges)
