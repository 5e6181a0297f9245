"""What a newcomer is told: readings of labels, remedies, cautions and R's spellings."""

import shlex

import numpy as np
import pandas as pd
import pytest

import pyising
from pyising.cli import main
from tests.helpers.small_surveys import moderated_survey, survey

ROWS = survey()


def notes(fit):
    return " ".join(fit.summary().notes)


@pytest.mark.parametrize(
    ("zero", "one"),
    [
        ("Not at all", "At least once"),
        ("Not selected", "Mentioned"),
        ("not_selected", "mentioned"),
        ("Never smoked", "Current smoker"),
        ("Without help", "Assisted"),
        ("Non-white", "Caucasian"),
        ("Doesn't apply", "Applies"),
        ("Denmark", "Norway"),
        ("East", "North"),
    ],
)
def test_a_label_that_opens_with_a_negation_is_zero(zero, one):
    fit = pyising.ising(ROWS.assign(a=np.where(ROWS["a"], one, zero)))
    assert fit.levels["a"] == one
    pd.testing.assert_frame_equal(fit.coef(), pyising.ising(ROWS).coef())


def test_a_constant_negation_is_zero():
    with pytest.warns(pyising.DataWarning, match="read as 0"):
        assert pyising.ising(ROWS.assign(e="Not selected")).thresholds["e"] == -np.inf


@pytest.mark.filterwarnings("ignore:A constant column")
@pytest.mark.parametrize("na_action", ["omit", "impute", "fail"])
def test_the_advice_for_a_tick_box_recovers_the_item(na_action):
    data = ROWS.assign(a=np.where(ROWS["a"], "x", ""))
    expect = pytest.raises if na_action == "fail" else pytest.warns
    category = pyising.DataError if na_action == "fail" else pyising.DataWarning
    with expect(category, match="tick box") as caught:
        pyising.ising(data, na_action=na_action)
    message = str(caught.value if na_action == "fail" else caught[0].message)
    assert "impute" not in message
    exec(message.split("as with ")[1].rstrip("."), {"data": data})
    pd.testing.assert_frame_equal(pyising.ising(data).coef(), pyising.ising(ROWS).coef())


@pytest.mark.parametrize("code", ["Don't know", "prefer not to say", 'it\'s "$5"', "[skip]"])
def test_the_command_line_suggests_a_flag_that_works(code, tmp_path, capsys):
    path = tmp_path / "data.csv"
    ROWS.assign(a=[code] * 5 + ROWS["a"].tolist()[5:]).to_csv(path, index=False)
    assert main([str(path)]) == 1
    advised = capsys.readouterr().err.split(" pass ")[1].split("; otherwise")[0]
    assert shlex.split(advised) == [f"--missing={code}"]
    assert main([str(path), *shlex.split(advised)]) == 0
    assert "595 used" in capsys.readouterr().out


def test_the_summary_counts_intervals_that_include_zero():
    fit = pyising.ising(ROWS, penalty="none")
    count = (fit.edges["lower"] * fit.edges["upper"] < 0).sum()
    assert f"includes zero for {count} of 10 edges" in notes(fit)
    assert "stability_selection" not in notes(fit)
    assert "rare items; stability_selection()" in notes(pyising.ising(ROWS, lam=1e-5))
    assert "includes zero" not in notes(pyising.ising(ROWS))


def test_the_summary_cautions_about_effects_on_edges():
    rng = np.random.default_rng(0)
    group, a = np.arange(2000) % 2, rng.integers(2, size=2000)
    b = np.where(rng.random(2000) < 0.8, a ^ group, 1 - (a ^ group))
    crossed = pyising.ising("a + b ~ group", {"a": a, "b": b, "group": group})
    assert crossed.edges.empty
    assert "no coupling at the covariates' means: a–b;" in notes(crossed)
    fit = pyising.ising(". ~ age + group", moderated_survey())
    assert "selected by chance" in notes(fit)
    assert "selected by chance" not in notes(fit.update(moderate=False))
    assert "centring" not in notes(fit.update(penalty="none"))


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"criterion": "aic"}, True),
        ({"criterion": "bic"}, True),
        ({"gamma": 0}, True),
        ({}, False),
        ({"criterion": "aic", "lam": 0.05}, False),
        ({"criterion": "aic", "method": "nodewise"}, False),
    ],
)
def test_the_summary_cautions_about_lenient_criteria(options, shown):
    assert ("counts each edge twice" in notes(pyising.ising(ROWS, **options))) == shown


def test_rows_below_min_sum_are_counted():
    short = (ROWS.sum(axis=1) < 2).sum()
    with pytest.warns(pyising.DataWarning, match=f"less in {short} of 600 rows"):
        pyising.isingfit(ROWS, min_sum=2)


@pytest.mark.parametrize("formula", [". ~ name", "a + b ~ C(number)"])
def test_an_identifier_is_no_covariate(formula):
    data = ROWS.head(60).assign(name=[f"p{row % 55}" for row in range(60)])
    data = data.assign(number=np.arange(60) % 55) if "number" in formula else data
    with pytest.raises(pyising.DataError, match="55 levels in 60 rows, like an identifier"):
        pyising.ising(formula, data)


def test_a_bound_above_the_number_of_pairs_is_called_uninformative():
    stable = pyising.stability_selection(pyising.ising(ROWS), 5, threshold=0.52, random_state=0)
    assert stable.summary().facts["Expected false"] == (
        f"the bound, {stable.expected_false:.2f}, is uninformative with only 10 candidate pairs"
    )


@pytest.mark.parametrize(
    ("call", "error", "hint"),
    [
        (lambda fit: pyising.bootstrap(fit, nBoots=9), TypeError, "resamples is n="),
        (lambda fit: pyising.bootstrap(fit, type="case"), ValueError, r"case_drop\(fit\)"),
        (lambda fit: pyising.compare(fit, fit, it=9), TypeError, "resamples is n="),
        (lambda fit: pyising.case_drop(fit, nCores=2), TypeError, "n_jobs="),
        (lambda fit: pyising.stability_selection(fit, cutoff=1), TypeError, "threshold="),
        (lambda fit: pyising.sparse_cov(ROWS, nCores=2), TypeError, r"'nCores'\.$"),
        (lambda fit: fit.weiadj, AttributeError, "is couplings"),
        (lambda fit: fit.one_sided, AttributeError, "Only nodewise fits"),
        (lambda fit: fit.predict({"a": 1}), pyising.DataError, "Give NaN"),
    ],
)
def test_a_natural_mistake_gets_a_hint(call, error, hint):
    with pytest.raises(error, match=hint):
        call(pyising.ising(ROWS))


@pytest.mark.parametrize(("size", "advised"), [(26, True), (40, False)])
def test_only_a_plausible_memory_limit_is_advised(size, advised):
    with pytest.raises(pyising.LimitError) as error:
        pyising.IsingModel(1 - np.eye(size), np.zeros(size)).log_partition()
    assert ("memory_limit=" in str(error.value)) == advised


@pytest.mark.parametrize(("code", "missing"), [(200, [200]), (200, {"a": "200"}), ("dk", "DK")])
def test_sparse_cov_takes_missing_codes(code, missing, tmp_path):
    clean = ROWS + np.random.default_rng(0).normal(0, 0.3, ROWS.shape)
    coded = clean.assign(a=[code] * 3 + clean["a"].tolist()[3:])
    coded = coded.astype({"a": str}) if isinstance(code, str) else coded
    with pytest.warns(pyising.DataWarning, match="Dropped 3 of 600"):
        fit = pyising.sparse_cov(coded, missing=missing)
    expected = pyising.sparse_cov(clean[3:])
    pd.testing.assert_frame_equal(fit.covariance, expected.covariance)
    fit.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(
        pyising.load(tmp_path / "fit").predict(coded[:3]),
        expected.predict(clean[:3].assign(a=np.nan)),
    )


def test_reports_are_easy_to_read():
    fit = pyising.sparse_cov(ROWS)
    (table,) = fit.summary().tables.values()
    assert set(table) <= set(fit.edges)
    html = fit.summary().as_html()
    assert html.count("padding") == html.count("<td") + html.count("<th")
    found = pyising.bootstrap(pyising.ising(ROWS), 20, random_state=0).difference("b", "e")
    assert str(found).split() == [
        *("estimate", "lower", "upper", "significant", "strength"),
        *(f"{value:.3f}" for value in found.iloc[:3]),
        "True",
    ]
