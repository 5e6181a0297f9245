"""What the results of bayes() and ordinal() share."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pyising
from pyising import ConvergenceWarning, DataError, DataWarning, bayes, ordinal
from pyising.cli import main
from tests.helpers.small_surveys import COUPLINGS, NODES, moderated_survey, survey, with_gaps

PHQ = pyising.datasets.load_phq9().dropna().iloc[:500, :5].astype(int)
CALLS = {
    "bayes": (bayes, None, survey()),
    "covariates": (bayes, ". ~ age + group", moderated_survey()),
    "ordinal": (ordinal, None, PHQ),
}


@pytest.fixture(scope="module", params=CALLS)
def call(request):
    function, formula, data = CALLS[request.param]
    return lambda rows=slice(None), **options: function(formula, data[rows], **options)


@pytest.fixture(scope="module")
def fit(call):
    return call()


def upper(frame):
    return frame.to_numpy()[np.triu_indices(len(frame), 1)]


def test_edges_are_the_supported_pairs(fit):
    pairs, edges = fit.pairs(), fit.edges
    supported = (pairs["inclusion"] > 0.5) & (pairs["estimate"].abs() > 1.5 * pairs["se"])
    assert edges.iloc[:, :2].equals(pairs[supported].iloc[:, :2].reset_index(drop=True))
    np.testing.assert_array_equal(edges["estimate"], upper(fit.couplings)[supported])
    np.testing.assert_array_equal(pairs["inclusion"], upper(fit.inclusion))
    absent, least = fit.prior["share"][0], edges.loc[edges["inclusion"].idxmin()]
    odds = least["bayes_factor"] * (1 - absent) / absent
    assert least["inclusion"] == pytest.approx(odds / (1 + odds))


def test_draws_have_the_posteriors_moments_and_intervals(fit):
    draws, edges, place = fit.draws(4000, 0), fit.edges, fit.couplings.index.get_indexer
    assert np.array_equal(draws, draws.transpose(0, 2, 1))
    assert np.array_equal(fit.draws(3, 1), fit.draws(3, 1))
    np.testing.assert_allclose(draws.mean(axis=0), fit.couplings, atol=0.02)
    np.testing.assert_allclose((draws != 0).mean(axis=0), fit.inclusion, atol=0.04)
    own = draws[:, place(edges["node1"]), place(edges["node2"])]
    np.testing.assert_allclose(own.std(axis=0), edges["se"], rtol=0.15)
    ends = np.quantile(own, [0.025, 0.975], axis=0).T
    np.testing.assert_allclose(ends, edges[["lower", "upper"]], atol=0.06)


def test_centrality_intervals_are_quantiles_of_the_draws(fit):
    table = fit.centrality(intervals=True, indices="strength", n=200, level=0.8, random_state=3)
    ends = np.quantile(np.abs(fit.draws(200, 3)).sum(axis=1), [0.1, 0.9], axis=0)
    assert list(table) == ["node", "measure", "estimate", "lower", "upper", "mean", "sd"]
    np.testing.assert_allclose(table[["lower", "upper"]].T, ends)
    np.testing.assert_allclose(table["estimate"], fit.centrality()["strength"])
    with pytest.raises(ValueError, match="level applies only with intervals=True"):
        fit.centrality(level=0.9)


def test_a_prior_may_be_fixed_in_part_or_whole(call, fit):
    assert call(prior=0.1).prior["share"][0] == pytest.approx(0.9)
    np.testing.assert_allclose(call(slice(300), prior=fit.prior).prior, fit.prior)
    np.testing.assert_allclose(fit.update(prior=fit.prior).couplings, fit.couplings, atol=0.02)
    assert "as given" in fit.update(prior=fit).summary().facts["Prior"]


@pytest.mark.parametrize("data", [False, True])
def test_a_saved_posterior_is_whole(fit, data, tmp_path):
    fit = fit.update(prior=fit.prior) if data else fit
    fit.save(tmp_path / "a", data=data)
    for other in pyising.load(tmp_path / "a"), pickle.loads(pickle.dumps(fit)):
        assert str(other.summary()) == str(fit.summary())
        for member in "edges", "effects", "prior", "thresholds", "inclusion", "levels":
            assert getattr(other, member).equals(getattr(fit, member))
        assert other.pairs().equals(fit.pairs())
        assert other.simulate(5, 0).equals(fit.simulate(5, 0))
        assert np.array_equal(other.draws(2, 0), fit.draws(2, 0))
    if data:
        assert pyising.load(tmp_path / "a").update().couplings.equals(fit.couplings)
    else:
        with pytest.raises(DataError, match="data=True"):
            pyising.load(tmp_path / "a").update()


@pytest.mark.filterwarnings("ignore:With .* permutation")
def test_every_analysis_takes_it(call, fit):
    for kind in "nonparametric", "parametric":
        edges = pyising.bootstrap(fit, 8, type=kind, random_state=0).edges
        np.testing.assert_allclose(edges["estimate"], upper(fit.couplings))
        assert np.abs(edges["mean"] - edges["estimate"]).max() < 0.3
    assert pyising.case_drop(fit, 10, random_state=0).correlations["edge"].iloc[0] > 0.9
    assert 0 < pyising.stability_selection(fit, 6, random_state=0).mean_selected < 10
    a, b = call(slice(0, None, 2)), call(slice(1, None, 2))
    test = pyising.compare(a, b, 5, random_state=0)
    assert test.n == 5
    largest = np.abs(upper(a.couplings - b.couplings)).max()
    assert test.max_difference == pytest.approx(largest, abs=0.05)
    with pytest.raises(ValueError, match="no penalty"):
        pyising.stability_selection(fit, lam=[0.1])


def test_pictures_and_graph(fit):
    for kind in "network", "heatmap", "prior":
        assert fit.plot(kind, Figure().subplots()).has_data()
    assert fit.to_networkx().number_of_edges() == len(fit.edges)
    assert pyising.layout(fit).shape == (5, 2)


def test_recovery_counts_supported_edges_and_roc_follows_inclusion():
    fit = bayes(survey())
    figures, curve = pyising.recovery(fit, COUPLINGS), pyising.roc(fit, COUPLINGS)
    assert figures["edges_found"] == len(fit.edges)
    assert figures["squared_error"] == pytest.approx(np.sum(upper(fit.couplings - COUPLINGS) ** 2))
    kept = [(upper(fit.inclusion) >= cut).sum() for cut in curve["inclusion"]]
    assert curve["edges_found"].tolist() == kept
    assert kept[-1] == 10


def test_an_edge_with_an_empty_cell_is_flagged():
    data = survey()
    fit = bayes(data.assign(both=data["a"] * (np.arange(len(data)) % 2)))
    assert fit.edges.query("separated").iloc[:, :2].to_numpy().tolist() == [["a", "both"]]
    with pytest.warns(DataWarning, match="centralities of 'a' and 'both' rest on a separated edge"):
        fit.centrality()


def test_imputed_cells():
    fit = bayes(with_gaps(survey()), na_action="impute", random_state=0)
    assert fit.nobs == 600
    assert fit.update().couplings.equals(fit.couplings)
    np.testing.assert_allclose(fit.couplings, bayes(survey()).couplings, atol=0.4)


def test_stopping_short_is_reported():
    with pytest.warns(ConvergenceWarning, match=r"did not converge.*max_iter"):
        fit = bayes(survey(), max_iter=1)
    assert not fit.converged
    assert "NO" in fit.summary().facts["Converged"]


def prior(centre, share):
    return pd.DataFrame({"centre": centre, "sd": [0, 1], "share": share})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prior": 1}, ValueError, "share of pairs between 0 and 1"),
        ({"prior": prior([0, 1], [1, 1])}, ValueError, "sum to 2"),
        ({"prior": prior([1, 1], [0.5, 0.5])}, ValueError, "first row"),
        ({"penalty": "scad"}, TypeError, "no penalty"),
        ({"moderate": False}, ValueError, "no covariates"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        bayes(survey(), **options)


def test_the_command_line(tmp_path, capsys):
    words = PHQ.map(["no", "a bit", "much", "yes, daily"].__getitem__)
    words.to_csv(tmp_path / "a.csv", index=False)
    levels, saved = 'no,a bit,much,"yes, daily"', str(tmp_path / "fit")
    assert main([str(tmp_path / "a.csv"), "--ordinal", "--levels", levels, "--save", saved]) == 0
    assert pyising.load(saved).couplings.equals(ordinal(PHQ).couplings)
    survey().to_csv(tmp_path / "b.csv", index=False)
    assert main([str(tmp_path / "b.csv"), "--bayes", "--prior=.2", "--pairs", saved]) == 0
    assert set(pd.read_csv(saved)["node1"]) == set(NODES[:-1])
    assert "an edge in 20% of pairs" in capsys.readouterr().out
