"""Every resampling result is saved whole, and a damaged file is refused."""

import numpy as np
import pandas as pd
import pytest

import pyising
from tests.helpers.resamples import record_refits
from tests.helpers.saved_files import reloaded
from tests.helpers.small_surveys import moderated_survey, survey

ANALYSES = {
    "bootstrap": lambda fit, seed: pyising.bootstrap(fit, 10, level=0.8, random_state=seed),
    "case_drop": lambda fit, seed: pyising.case_drop(
        fit, 10, communities=[0, 0, 1, 1, 1], random_state=seed
    ),
    "stability": lambda fit, seed: pyising.stability_selection(
        fit, 5, lam=[0.1, 0.02], random_state=seed
    ),
    "compare": lambda fit, seed: pyising.compare(
        fit,
        fit.update(data=moderated_survey(300, seed=1)),
        3,
        edges=[("a", "b")],
        random_state=seed,
    ),
}


@pytest.fixture(scope="module")
def fit():
    return pyising.ising(". ~ age + group", moderated_survey(400), penalty="lasso", lam=0.02)


@pytest.fixture(scope="module")
def boot():
    return pyising.bootstrap(pyising.isingfit(survey()), 6, random_state=1)


@pytest.mark.filterwarnings("ignore:With 3 permutations")
@pytest.mark.parametrize("name", ANALYSES)
def test_a_loaded_result_reads_and_merges_as_the_original(fit, name, tmp_path):
    first, second = (ANALYSES[name](fit, seed) for seed in (1, 2**40))
    loaded = reloaded(second, tmp_path)
    assert type(loaded) is type(second)
    assert loaded.summary().as_csv() == second.summary().as_csv()
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "result.pyising").read_bytes()
    merged = reloaded(loaded.merge(first), tmp_path)
    assert merged.summary().as_csv() == first.merge(second).summary().as_csv()
    with pytest.raises(ValueError, match="Both runs used random_state=1"):
        merged.merge(first)


def test_names_keep_their_types(tmp_path):
    names = pd.Index([1, "1", ("a", 2), pd.Timestamp("2020-01-01"), 2.5], tupleize_cols=False)
    boot = pyising.bootstrap(pyising.isingfit(survey().set_axis(names, axis=1)), 3)
    pd.testing.assert_frame_equal(reloaded(boot, tmp_path).edges, boot.edges)


def test_failures_and_an_interruption_are_kept(monkeypatch, tmp_path):
    def disturb(count):
        if count in (2, 5):
            raise pyising.LimitError("too dense") if count == 2 else KeyboardInterrupt

    fit = pyising.isingfit(survey())
    record_refits(monkeypatch, disturb)
    with pytest.warns(pyising.ConvergenceWarning):
        boot = pyising.bootstrap(fit, 9)
    loaded = reloaded(boot, tmp_path)
    assert loaded.failures.values.tolist() == [["LimitError", 1, "too dense"]]
    assert loaded.summary().facts["Resamples"].startswith("3 used (stopped short of 9)")


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("networks/keys", lambda keys: keys + 25),
        ("networks/keys", lambda keys: keys.astype(float)),
        ("networks/values", lambda values: values * np.nan),
        ("networks/offsets", lambda ends: ends[::-1]),
        ("networks/offsets", lambda ends: np.append(ends, np.full(6, ends[-1]))),
        ("run/labels", lambda labels: 0 * labels),
        ("run/labels", lambda labels: labels + 1),
        ("run/failed", np.logical_not),
        ("refits/degenerate", lambda flags: flags[:, 1:]),
        ("refits/converged", lambda flags: flags[1:]),
        ("refits/thresholds", lambda tables: tables[:, 1:]),
        ("subject/degenerate", lambda flags: flags[1:]),
        ("subject/networks/0/keys", np.negative),
    ],
)
def test_damaged_arrays_are_refused(boot, tmp_path, name, damage):
    with pytest.raises(pyising.DataError, match="is inconsistent"):
        reloaded(boot, tmp_path, lambda _, arrays: arrays.update({name: damage(arrays[name])}))


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("options", {"level": 95}),
        ("options", {"type": None}),
        ("subject", {"nodes": [*"aacde"]}),
        ("subject", {"notes": [1]}),
        ("subject", {"novelty": 1}),
    ],
)
def test_damaged_fields_are_refused(boot, tmp_path, part, change):
    with pytest.raises(pyising.DataError, match="is inconsistent"):
        reloaded(boot, tmp_path, lambda fields, _: fields[part].update(change))
