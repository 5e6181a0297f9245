"""A nodewise fit says so when its joined network misses the observed rates."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pyising
from tests.helpers.small_surveys import survey, with_gaps


def bloc_votes(rows=200, size=12):
    """Near copies of one vote, among which the regressions choose differently."""
    rng = np.random.default_rng(0)
    side = rng.random((rows, 1)) < 0.5
    votes = side ^ (rng.random((rows, size)) < np.linspace(0.02, 0.25, size))
    return pd.DataFrame(votes.astype(int)).add_prefix("v")


VOTES = bloc_votes()


@pytest.fixture(scope="module")
def fit():
    return pyising.isingfit(VOTES)


def expected_words(fit):
    predicted = expit(VOTES @ fit.couplings + fit.thresholds).mean()
    worst = (predicted - VOTES.mean()).abs().idxmax()
    return (
        f"'{worst}' has a mean prediction of {predicted[worst]:.2f} against an observed rate of "
        f"{VOTES[worst].mean():.2f}.*method='pseudo'"
    )


@pytest.mark.parametrize(
    "use",
    [
        lambda fit: fit.predict(),
        lambda fit: fit.simulate(5),
        lambda fit: fit.predictability(),
        lambda fit: pyising.bootstrap(fit, 2, type="parametric", random_state=0),
    ],
)
def test_uses_of_the_joined_network_name_the_worst_node(fit, use):
    with pytest.warns(pyising.DataWarning, match=expected_words(fit)):
        use(fit)


def test_a_fit_saved_without_rows_still_warns(fit, tmp_path):
    fit.save(tmp_path / "fit")
    loaded = pyising.load(tmp_path / "fit")
    assert "poorly calibrated" in loaded.summary().notes[0]
    with pytest.warns(pyising.DataWarning, match=expected_words(fit)):
        loaded.predict(VOTES.head(1))


def test_the_rates_are_weighted_and_found_only_when_needed():
    weights = np.arange(len(VOTES)) % 3 + 1
    fit = pyising.isingfit(VOTES, weights=weights)
    assert "rates" not in vars(fit._state)
    predicted = expit(VOTES @ fit.couplings + fit.thresholds)
    np.testing.assert_allclose(
        fit._state.rates, [weights @ t / weights.sum() for t in (predicted, VOTES)]
    )


def test_calibrated_fits_stay_quiet():
    rows = survey(3000)
    with warnings.catch_warnings():
        warnings.simplefilter("error", pyising.DataWarning)
        for fit in (
            pyising.ising(VOTES),
            pyising.isingfit(pyising.datasets.load_nhanes().dropna()),
            pyising.isingfit(rows[rows.sum(axis=1) >= 2], min_sum=2),
            pyising.isingfit(with_gaps(rows), na_action="impute", random_state=0),
        ):
            fit.predictability()
            assert "calibrated" not in str(fit.summary())


def test_simulate_checks_prevalences_though_the_predictions_pass():
    data = pyising.datasets.load_nhanes().dropna()
    fit = pyising.isingfit(data.iloc[:300, :15])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.predict()
    gaps = (np.diag(fit.network().moments()) - data.iloc[:300, :15].mean()).abs()
    assert gaps.max() > 0.055
    with pytest.warns(
        pyising.DataWarning, match="Simulated rows are poorly calibrated.*prevalence"
    ):
        fit.simulate(10)
