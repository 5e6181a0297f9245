"""Fits against their optimality conditions, and against other solvers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pyising
from pyising._kernels.common import loops as _loops
from tests.helpers.conditions import parameters, scales, violation
from tests.helpers.networks import hoefling_model, survey_model, xue_model_2

NHANES = pyising.datasets.load_nhanes().dropna()
SURVEY = survey_model(12, random_state=1).sample(400, random_state=1)
METHODS = ["pseudo", "nodewise"]
BMN = json.loads((Path(__file__).parents[1] / "data" / "bmn_pseudo_nhanes.json").read_text())


@pytest.mark.parametrize("answer", BMN, ids=lambda answer: str(answer["lam"]))
def test_the_lasso_equals_bmn(answer):
    fit = pyising.ising(NHANES, penalty="lasso", standardize=False, lam=answer["lam"])
    np.testing.assert_allclose(fit.couplings, answer["couplings"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(fit.thresholds, answer["thresholds"], rtol=0, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalty", ["scad", "mcp", "lasso", "none"])
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("intercept", [True, False])
def test_every_penalty_is_stationary(method, penalty, standardize, intercept):
    options = {"method": method, "penalty": penalty, "standardize": standardize}
    fit = pyising.ising(NHANES, intercept=intercept, **options)
    assert fit.converged
    assert len(fit.edges) > 30
    assert violation(fit, NHANES, intercept=intercept, **options) < 2e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("standardize", [True, False])
def test_the_adaptive_lasso_is_weighted_by_the_bic_lasso(method, standardize):
    options = {"method": method, "standardize": standardize}
    first, _ = parameters(
        pyising.ising(SURVEY, penalty="lasso", criterion="bic", **options), method
    )
    fit = pyising.ising(SURVEY, penalty="adaptive", **options)
    f, _ = scales(SURVEY.to_numpy(), None, method, standardize)
    with np.errstate(divide="ignore"):
        factor = 1 / (f * np.abs(first))
    assert len(fit.edges) > 5
    assert violation(fit, SURVEY, penalty="lasso", penalty_factor=factor, **options) < 2e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalty", ["scad", "mcp", "lasso"])
def test_weights_factors_and_concavity(method, penalty):
    rng = np.random.default_rng(0)
    factor = rng.uniform(0.3, 1, (12, 12))
    factor += factor.T
    strongest = np.unravel_index(np.argmax(pyising.ising(SURVEY).couplings), (12, 12))
    factor[strongest] = factor[strongest[::-1]] = np.inf
    factor[0, 11] = factor[11, 0] = 0
    options = {"method": method, "penalty": penalty, "penalty_factor": factor}
    options |= {"weights": rng.uniform(0, 3, 400)} | (
        {"concavity": 6} if penalty != "lasso" else {}
    )
    fit = pyising.ising(SURVEY, **options)
    assert fit.couplings.iloc[strongest] == 0
    assert fit.couplings.iloc[0, 11] != 0
    assert violation(fit, SURVEY, **options) < 2e-6


@pytest.mark.parametrize("method", METHODS)
def test_relaxing_keeps_the_edges_and_drops_the_penalty(method):
    shrunken = pyising.ising(SURVEY, method=method, penalty="lasso")
    fit = shrunken.update(relax=True)
    assert ((fit.couplings != 0) == (shrunken.couplings != 0)).all(axis=None)
    assert violation(fit, SURVEY, method=method, relax=True) < 2e-6


def test_unpenalised_regressions_equal_statsmodels():
    fit = pyising.ising(SURVEY, method="nodewise", penalty="none", tol=1e-9)
    for node in SURVEY:
        peer = sm.Logit(SURVEY[node], SURVEY.assign(**{node: 1})).fit(disp=0)
        np.testing.assert_allclose(fit.one_sided.loc[node], peer.params, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("rows", "nodes"), [(150, 200), (40_000, 24)])
def test_every_step_of_a_path_is_optimal(method, rows, nodes):
    """The screen skips pairs by a bound, and large tables switch to rows; neither may cost."""
    x = hoefling_model(nodes, 4, 2).sample(rows, random_state=2)
    grid = np.geomspace(0.2, 0.05 if nodes > 100 else 1e-4, 12)
    options = {"method": method, "penalty": "lasso", "standardize": False}
    fit = pyising.ising(x, lam=grid, **options)
    for step in (3, 7, 11):
        alone = fit.at(grid[step])
        assert violation(alone, x, **options) < 2e-6
        on_path = fit._state.estimate.path.network(step).couplings()
        np.testing.assert_allclose(on_path, parameters(alone, method)[0], atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("intercept", [True, False])
def test_cma_finds_newtons_lasso(method, intercept):
    options = {"method": method, "penalty": "lasso", "intercept": intercept, "lam": 0.01}
    fit = pyising.ising(SURVEY, solver="cma", **options)
    assert violation(fit, SURVEY, **options) < 2e-6
    np.testing.assert_allclose(fit.coef(), pyising.ising(SURVEY, **options).coef(), atol=5e-4)


def test_one_cma_sweep_is_the_papers_update():
    """β ← S(β + 2z, 2λ) on the ±1 scale, where β = θ/2 and the paper's λ is 4λ."""
    x = SURVEY.iloc[:, :3]
    with pytest.warns(pyising.ConvergenceWarning):
        fit = pyising.ising(
            x, penalty="none", solver="cma", intercept=False, standardize=False, max_iter=1
        )
    spins, beta = 2 * x.to_numpy() - 1, np.zeros((3, 3))
    for j, k in [(0, 1), (0, 2), (1, 2)]:
        chance = 1 / (1 + np.exp(-spins * (spins @ beta)))
        z = np.mean(spins[:, j] * spins[:, k] * (2 - chance[:, j] - chance[:, k]))
        beta[j, k] = beta[k, j] = beta[j, k] + 2 * z
    np.testing.assert_allclose(fit.couplings, 2 * beta, atol=1e-12)


@pytest.mark.parametrize("solver", ["newton", "cma"])
def test_the_papers_variants(solver):
    x = xue_model_2(3).sample(300, random_state=3).iloc[:, :30]
    options = {"intercept": False, "standardize": False}
    fits = {
        variant: pyising.ising(x, variant=variant, solver=solver, **options)
        for variant in ("scad1", "scad2", "scad2**")
    }
    assert violation(fits["scad1"], x, **options) < 2e-6
    assert violation(fits["scad2**"], x, **options) < 2e-6
    assert fits["scad2"].lam == fits["scad2**"].lam
    assert violation(fits["scad2"], x, **options) > 1e-5
    assert all(18 <= len(fit.edges) <= 45 for fit in fits.values())


@pytest.mark.parametrize("method", METHODS)
def test_portable_loops_agree_with_vector_ones(method):
    frame = pyising.datasets.load_nhanes(covariates=True).dropna().iloc[:1500]
    formulas = [". - age - sex - income_ratio ~ 1", "sleep + tired + walking + arthritis ~ age"]
    fast = [pyising.ising(formula, frame, method=method, tol=1e-9) for formula in formulas]
    try:
        _loops.choose("portable")
        plain = [fit.update() for fit in fast]
    finally:
        _loops.choose()
    for ours, theirs in zip(fast, plain, strict=True):
        np.testing.assert_allclose(ours.coef(), theirs.coef(), atol=1e-5)


@pytest.mark.skipif(not _loops.has_threads, reason="built without OpenMP")
@pytest.mark.parametrize("method", METHODS)
def test_threads_change_no_digit(method):
    x = hoefling_model(150, 3, 0).sample(1500, random_state=0)
    one, three = (pyising.ising(x, method=method, n_jobs=count) for count in (1, 3))
    pd.testing.assert_frame_equal(one.coef(), three.coef(), check_exact=True)
    pd.testing.assert_frame_equal(one.path, three.path, check_exact=True)


def test_stopping_short_is_never_silent():
    with pytest.warns(pyising.ConvergenceWarning, match="max_iter"):
        fit = pyising.ising(NHANES, penalty="none", max_iter=1)
    assert not fit.converged
