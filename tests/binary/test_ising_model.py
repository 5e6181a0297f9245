"""IsingModel as a user meets it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.special import log_softmax

from pyising import DataError, IsingModel, LimitError
from tests.helpers.enumeration import all_rows, enumerate_model, pair_moments, random_model

NAMES = ["sleep", 2, "café $x$", "a b"]
PAIR = [[0, 1], [1, 0]]


def named_model(seed=0):
    matrix, thresholds = random_model(seed, 4, 1)
    return IsingModel(pd.DataFrame(matrix, NAMES, NAMES), thresholds)


def check_against_enumeration(seed, size, density, scale):
    matrix, thresholds = random_model(seed, size, density, scale, pinned=0.2)
    other_matrix, other_thresholds = random_model(seed + 1, size, density, scale)
    shared_pin = np.isinf(thresholds) & (np.arange(size) % 2 == 0)
    other_thresholds[shared_pin] = thresholds[shared_pin]
    psi, logs = enumerate_model(matrix, thresholds)
    other_logs, possible = enumerate_model(other_matrix, other_thresholds)[1], np.isfinite(logs)
    divergence = np.exp(logs[possible]) @ (logs[possible] - other_logs[possible])

    model = IsingModel(matrix, thresholds)
    assert abs(model.log_partition() - psi) < 1e-10
    assert_allclose(model.moments(), pair_moments(logs), rtol=0, atol=1e-10)
    assert_allclose(model.logpmf(all_rows(size)), logs, rtol=0, atol=1e-10)
    assert abs(model.kl(IsingModel(other_matrix, other_thresholds)) - divergence) < 1e-10


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(0, 2**32), st.integers(1, 11), st.floats(0, 1), st.sampled_from([1, 30]))
def test_exact_quantities_equal_enumeration(seed, size, density, scale):
    check_against_enumeration(seed, size, density, scale)


@pytest.mark.parametrize("density", [0.3, 1])
def test_sixteen_strongly_coupled_nodes(density):
    check_against_enumeration(7, 16, density, 30)


def test_spin_coding_is_the_same_distribution():
    matrix, fields = random_model(0, 5, 1)
    spins = 2 * all_rows(5) - 1
    expected = log_softmax(spins @ fields + ((spins @ matrix) * spins).sum(axis=1) / 2)
    model = IsingModel(matrix, fields, coding="pm1")
    assert_allclose(model.logpmf(spins), expected)
    assert_allclose(model.couplings, 4 * matrix)


def test_condition_is_bayes_rule():
    model, rows = named_model(), pd.DataFrame(all_rows(4), columns=NAMES)
    kept = rows[(rows["sleep"] == 1) & (rows[2] == 0)]
    rest = model.condition({"sleep": True, 2: 0, "a b": np.nan})
    assert list(rest.thresholds.index) == NAMES[2:]
    assert_allclose(rest.logpmf(kept), log_softmax(model.logpmf(kept)))
    assert rest.logpmf(kept).index.equals(kept.index)
    assert model.condition({}).kl(model) == 0
    assert model.condition(pd.Series({"sleep": 1, 2: 0})).kl(rest) == 0


def test_names_are_matched_in_any_order():
    model, other = named_model(), named_model(1)
    turned, back = [NAMES[i] for i in (2, 0, 3, 1)], NAMES[::-1]
    shuffled = IsingModel(other.couplings.loc[back, turned], other.thresholds[back].to_dict())
    assert list(shuffled.sample(1)) == turned
    assert model.kl(shuffled) == pytest.approx(model.kl(other))
    rows = model.sample(5, random_state=0).assign(id="unused")
    assert_allclose(shuffled.logpmf(rows), other.logpmf(rows))
    assert_allclose(other.logpmf(rows.iloc[0]), other.logpmf(rows)[:1])


def test_kl_is_infinite_where_the_other_model_rules_out_a_row():
    free, pinned = IsingModel(PAIR, 0), IsingModel(PAIR, [np.inf, 0])
    assert free.kl(pinned) == pinned.kl(IsingModel(PAIR, [-np.inf, 0])) == np.inf
    assert 0 < pinned.kl(free) < np.inf


def test_the_model_shares_no_memory_with_its_caller():
    matrix, thresholds = random_model(0, 4, 1)
    model = IsingModel(matrix, thresholds)
    psi, shown = model.log_partition(), model.thresholds
    matrix[:] = thresholds[:] = shown.iloc[:] = 0
    assert model.log_partition() == psi


def test_pickle_repr_and_plot():
    model = named_model()
    copy = pickle.loads(pickle.dumps(model))
    assert copy.sample(9, random_state=0).equals(model.sample(9, random_state=0))
    assert repr(copy).startswith("<IsingModel: 4 nodes ('sleep', 2, 'café $x$' and 'a b'), 6 edges")
    assert repr(IsingModel([[0]], np.inf)) == "<IsingModel: 1 node (0), 0 edges, 1 pinned>"
    ax = Figure().add_subplot()
    assert model.plot(ax=ax) is ax
    assert model.plot(ax=Figure().add_subplot(), rings=False).has_data()
    assert "sleep" in [text.get_text() for text in ax.texts]
    (image,) = model.plot("heatmap", Figure().add_subplot()).images
    assert_allclose(image.get_array().filled(0), model.couplings)


@pytest.mark.parametrize(
    ("couplings", "thresholds", "message"),
    [
        ([[0, 1], [2, 0]], 0, r"symmetric; found 1 at \(0, 1\) but 2 at \(1, 0\)"),
        ([[0, 0], [2, 0]], 0, "symmetric"),
        ([[0, 1], [1, 3]], 0, r"zero diagonal; found 3 at \(1, 1\)"),
        ([[0, np.nan], [np.nan, 0]], 0, "finite; found nan"),
        ([[0, np.inf], [np.inf, 0]], 0, "finite; found inf"),
        ([[0, 1, 2]], 0, "square"),
        (np.empty((0, 0)), [], "square"),
        ([["a", "b"], ["c", "d"]], 0, "only numbers"),
        (PAIR, [0, 1, 2], "each of the 2 nodes"),
        (PAIR, {"a": 0, "b": np.nan}, "NaN.*'b'"),
        (pd.DataFrame(PAIR, columns=["a", "a"]), 0, "repeat 'a'"),
        (pd.DataFrame(PAIR, ["a", "c"], ["a", "b"]), 0, "'b' missing, and 'c' unknown"),
        (pd.DataFrame(PAIR, columns=["a", "b"]), {"a": 0, "z": 1}, "thresholds.*'z' unknown"),
    ],
)
def test_bad_parameters(couplings, thresholds, message):
    with pytest.raises(DataError, match=message):
        IsingModel(couplings, thresholds)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: IsingModel(PAIR, 0, coding="spin"), ValueError, "coding"),
        (lambda m: m.sample(-1), ValueError, "whole number"),
        (lambda m: m.sample(2.5), ValueError, "whole number"),
        (lambda m: m.sample(1, "mh"), ValueError, "method"),
        (lambda m: m.sample(1, "gibbs", memory_limit=9), ValueError, "does not apply"),
        (lambda m: m.moments(memory_limit="1GB"), ValueError, "number of bytes"),
        (lambda m: m.log_partition(memory_limit=8), LimitError, "clique of 2 nodes"),
        (lambda m: m.logpmf([[0, 2, 1]]), DataError, "'b' has the value 2"),
        (lambda m: m.logpmf([[0, 1, 1], [-1, 1, 1]]), DataError, "'a' has the value -1"),
        (lambda m: m.logpmf([[0, np.nan, 1]]), DataError, "missing values in 'b'"),
        (lambda m: m.logpmf(pd.DataFrame({"a": [1], "c": [1]})), DataError, "'b'"),
        (lambda m: m.condition({"z": 1}), DataError, "no node 'z'"),
        (lambda m: m.condition({"a": "yes"}), DataError, "'a' has the value 'yes'"),
        (lambda m: m.condition({"c": 0}), DataError, "'c' has probability 0"),
        (lambda m: m.condition({"a": 1, "b": 1, "c": 1}), DataError, "every node"),
        (lambda m: m.condition([1, 0]), TypeError, "map node names"),
        (lambda m: m.kl(IsingModel(PAIR, 0)), DataError, "'a', 'b' and 'c' missing"),
        (lambda m: m.kl(np.zeros((3, 3))), TypeError, "IsingModel"),
        (lambda m: m.plot(kind="path"), ValueError, "one of 'network', 'heatmap', not 'path'"),
        (lambda m: m.plot(Figure().add_subplot()), ValueError, "as ax="),
        (lambda m: m.plot(cluster=True), ValueError, "It is for kind='heatmap'"),
        (lambda m: m.plot(among=[]), ValueError, "among= does not apply"),
    ],
)
def test_bad_calls(call, error, message):
    with pytest.raises(error, match=message):
        call(IsingModel(1 - np.eye(3), {"a": 0, "b": 0, "c": np.inf}))
