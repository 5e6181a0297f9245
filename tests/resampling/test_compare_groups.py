"""Three or more groups, and groups whose weights differ."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import pyising
from tests.helpers.resamples import as_rows, record_refits
from tests.helpers.saved_files import reloaded
from tests.helpers.small_surveys import NODES, moderated_survey, survey

pytestmark = pytest.mark.filterwarnings("ignore:With .* permutation")
UPPER = np.triu_indices(5, 1)


def lasso(*arguments, **options):
    return pyising.ising(*arguments, **{"penalty": "lasso", "lam": 0.02, **options})


def edges(fit):
    return fit.couplings.to_numpy()[UPPER]


@pytest.fixture(scope="module")
def frames():
    x, y = (part[NODES] for _, part in moderated_survey(1500).groupby("group"))
    return {"young": x[:300], "middle": x[300:], "old": y}


@pytest.fixture(scope="module")
def fits(frames):
    return {name: lasso(frame) for name, frame in frames.items()}


@pytest.fixture(scope="module")
def test(fits):
    return pyising.compare(fits, 59, random_state=0)


def test_three_groups_follow_the_definition(frames, fits, monkeypatch):
    seen = record_refits(monkeypatch)
    test = pyising.compare(fits, n=9, pairwise=False, random_state=0)
    dealt = [as_rows(sample, NODES) for sample, _ in seen]
    assert [len(frame) for frame in dealt] == [len(frame) for frame in frames.values()] * 9
    assert (
        pd.concat(dealt[:3]).value_counts().to_dict() == pd.concat(frames).value_counts().to_dict()
    )

    values = np.reshape([edges(fit) for fit in (*fits.values(), *map(lasso, dealt))], (10, 3, -1))
    ranges, strengths = np.ptp(values, axis=1), np.ptp(np.abs(values).sum(axis=2), axis=1)
    np.testing.assert_allclose(test.edge_draws, ranges[1:], atol=1e-4)
    np.testing.assert_allclose(test.draws.T, [ranges.max(axis=1)[1:], strengths[1:]], atol=1e-4)
    np.testing.assert_array_equal(test.edges["difference"], ranges[0])
    np.testing.assert_array_equal(test.edges["estimate_old"], values[0, 2])
    np.testing.assert_array_equal(test.edges["p_value"], (ranges >= ranges[0] - 1e-9).mean(axis=0))
    assert test.p_strength == np.mean(strengths >= strengths[0])
    assert test.max_difference == ranges[0].max()
    with pytest.raises(ValueError, match="pairwise=False"):
        _ = test.pairwise


def test_pairs_of_groups_are_permuted_among_themselves(frames, fits, monkeypatch):
    seen = record_refits(monkeypatch)
    test = pyising.compare(fits, n=1, random_state=0)
    dealt = [as_rows(sample, NODES) for sample, _ in seen[3:]]
    for (a, b), first, second in zip(combinations(frames, 2), dealt[::2], dealt[1::2], strict=True):
        both = pd.concat([frames[a], frames[b]]).value_counts().to_dict()
        assert pd.concat([first, second]).value_counts().to_dict() == both
        drawn = edges(lasso(second)) - edges(lasso(first))
        np.testing.assert_allclose(test.pair(b, a).edge_draws.iloc[0], drawn, atol=1e-4)


def test_the_group_that_differs_is_found(test, fits):
    table = test.pairwise
    assert test.p_structure == 1 / 60
    assert (table["p_structure_adjusted"] <= 0.05).tolist() == [False, True, True]
    holm = multipletests(table["p_strength"], method="holm")[1]
    np.testing.assert_allclose(table["p_strength_adjusted"], holm)
    strength = test.global_strength
    assert table["strength_difference"][1] == strength["young"] - strength["old"]
    pair = test.pair("old", "young")
    np.testing.assert_array_equal(
        pair.edges["difference"], edges(fits["old"]) - edges(fits["young"])
    )
    assert pair.summary().facts["Differences"] == "old − young"
    assert "3 independent groups" in str(test.summary())
    assert "estimate_middle" in test.centrality()


def test_saved_and_merged(test, fits, tmp_path):
    loaded = reloaded(test, tmp_path)
    pd.testing.assert_frame_equal(loaded.pairwise, test.pairwise)
    assert loaded.merge(pyising.compare(fits, 2, random_state=1)).draws.shape == (61, 2)
    pair = test.pair("old", "middle")
    pd.testing.assert_frame_equal(reloaded(pair, tmp_path).edges, pair.edges)


def test_every_way_to_give_two_groups_agrees(fits):
    a, b = fits["young"], fits["old"]
    expected = pyising.compare(a, b, 5, random_state=0)
    for given in [a, b], {"a": a, "b": b}, {("a",): a, np.str_("b"): b}:
        test = pyising.compare(given, n=5, edges="all", random_state=0)
        pd.testing.assert_frame_equal(test.edges, expected.edges)
    assert expected.pairwise["p_strength_adjusted"].tolist() == [expected.p_strength]


def test_groups_given_wrongly(fits, test):
    a, b, c = fits.values()
    for arguments, message in [
        ((a, b, c), "one dict or list"),
        ((a,), "only one group"),
        (([a],), "1 group"),
        (([a, b], c), "a list and more"),
        (({1: a, "1": b},), "must differ"),
        (({"x": a, "y": survey()},), "group 'y' is of type DataFrame"),
        (([a, b, c.update(lam=0.1)],), "lam .*group 'a' and group 'c'"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            pyising.compare(*arguments)
    with pytest.raises(ValueError, match="No group is named 'elder'"):
        test.pair("young", "elder")


def test_three_waves_exchange_rows_only_within_a_case(monkeypatch):
    waves = [survey(90, seed).assign(case=np.arange(90.0)) for seed in range(3)]
    fits = [lasso(". ~ case", wave[::-1] if late else wave) for late, wave in enumerate(waves)]
    seen = record_refits(monkeypatch)
    pyising.compare(fits, 1, paired=True, pairwise=False, random_state=0)
    dealt = [as_rows(sample, waves[0].columns).astype(int) for sample, _ in seen]
    assert all(sorted(frame["case"]) == list(range(90)) for frame in dealt)
    assert pd.concat(dealt).value_counts().to_dict() == pd.concat(waves).value_counts().to_dict()
    assert 20 < len(dealt[0].merge(waves[0].astype(int))) < 50


@pytest.mark.filterwarnings("ignore:weights= counts")
def test_each_group_keeps_its_own_weights(monkeypatch):
    rng = np.random.default_rng(0)
    light, heavy = rng.uniform(0.1, 0.5, 300), rng.lognormal(1, 0.5, 200)
    counted = survey(2000, 2).value_counts().reset_index()
    fits = [lasso(survey(300), weights=light), lasso(survey(200, 1), weights=heavy)]
    seen = record_refits(monkeypatch)
    pyising.compare([*fits, lasso(counted, weights="count")], 1, pairwise=False, random_state=0)
    for (sample, _), own in zip(seen, (light, heavy), strict=False):
        assert len(sample.x) == len(own)
        assert np.isin(sample.weights, own).all()
        assert sample.nobs == pytest.approx(own.sum(), rel=0.1)
    assert seen[2][0].nobs == 2000


def test_counts_against_fractions_keep_their_power(frames):
    counted = frames["middle"].value_counts().reset_index()
    weights = np.random.default_rng(0).uniform(0.5, 1.5, len(frames["old"]))
    fits = lasso(counted, weights="count"), lasso(frames["old"], weights=weights)
    assert pyising.compare(*fits, 39, random_state=0).p_structure == 1 / 40
