"""Exact fits that meet the memory limit, use belief propagation, or are cut short."""

import _thread
import re
import threading
import tracemalloc

import numpy as np
import pytest

from pyising import ConvergenceWarning, LimitError, ising
from pyising._kernels.exact.tilt import Tilting
from pyising.binary.estimation.paths import follow
from pyising.binary.estimation.problem import Penalty, Problem
from pyising.datasets import load_nhanes
from tests.helpers.exact_conditions import fit_violation
from tests.helpers.networks import binary_tree, coupling_matrix, hoefling_model, labelled

NHANES = load_nhanes().dropna()
WIDE = hoefling_model(60).sample(300, random_state=0)


def exact(rows, **options):
    return ising(rows, method="exact", **options)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"penalty": "lasso", "lam": 0.018}, "larger λ"),
        ({"penalty": "lasso", "lam": [0.1, 0.001]}, "larger λ"),
        ({"penalty": "none"}, "a penalty"),
        ({"penalty": "lasso", "penalty_factor": np.zeros((60, 60))}, "sparser"),
    ],
)
def test_a_dense_fit_is_refused_before_its_tables_are_allocated(options, remedy):
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match=rf"clique of .*\d+ nodes.*{remedy}.*'pseudo'"):
            exact(WIDE, **options)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_the_limit_can_be_raised_as_the_message_says():
    rows = NHANES.iloc[:, :12]
    with pytest.raises(LimitError, match="clique of 12 nodes") as refusal:
        exact(rows, penalty="none", memory_limit=10_000)
    needed = int(re.search(r"memory_limit=(\d+)", str(refusal.value))[1])
    assert len(exact(rows, penalty="none", memory_limit=needed).edges) == 66


def test_a_path_keeps_what_it_has_and_warns_if_its_best_is_last():
    whole = exact(NHANES, penalty="lasso")
    with pytest.warns(ConvergenceWarning, match="ended at its best value.*clique"):
        fit = exact(NHANES, penalty="lasso", memory_limit=10_000)
    assert fit.converged
    assert 5 < len(fit.path) < len(whole.path)
    np.testing.assert_allclose(fit.path["loglik"], whole.path["loglik"][: len(fit.path)], atol=0.1)
    assert fit.loglik(type="exact") == pytest.approx(fit.path["loglik"].iloc[-1])


def test_a_path_that_meets_the_limit_past_its_best_is_silent():
    rows = hoefling_model(20).sample(200, random_state=0)
    options = {"penalty": "lasso", "criterion": "aic"}
    whole = exact(rows, **options)
    limits = [limit for limit in 2 ** np.arange(10, 22) if _allows(whole, limit / 4)]
    fit = exact(rows, memory_limit=int(limits[0]), **options)
    assert len(fit.path) < len(whole.path)
    assert fit.lam == whole.lam


def _allows(fit, limit):
    try:
        return fit.network().log_partition(memory_limit=limit) > -np.inf
    except LimitError:
        return False


@pytest.mark.filterwarnings("ignore::pyising.ConvergenceWarning")
@pytest.mark.parametrize("limit", np.geomspace(400, 6000, 12).astype(int).tolist())
def test_an_automatic_fit_is_never_lost_to_the_limit(limit):
    rows = NHANES.iloc[:, :12]
    fit = exact(rows, memory_limit=limit)
    assert fit.converged == (fit_violation(rows, fit, penalty="scad") <= 1e-6)


def test_belief_propagation_is_exact_on_a_tree():
    couplings = coupling_matrix(15, binary_tree(15), 2.0)
    rows = labelled(couplings, -couplings.sum(axis=1) / 2).sample(2000, random_state=0)
    tree, beliefs = (exact(rows, lam=0.04, inference=name) for name in ("junction", "bp"))
    assert len(tree.edges) == 14
    np.testing.assert_allclose(beliefs.couplings, tree.couplings, atol=1e-3)
    assert "approximate" in str(beliefs.summary())


def test_belief_propagation_goes_past_the_limit_and_stays_near_on_weak_loops():
    assert len(exact(WIDE, penalty="lasso", lam=0.015, inference="bp").edges) > 300
    tree, beliefs = (
        exact(WIDE, penalty="lasso", lam=0.028, inference=name) for name in ("junction", "bp")
    )
    gap = np.linalg.norm(beliefs.couplings - tree.couplings)
    assert 0 < gap < 0.1 * np.linalg.norm(tree.couplings)


def test_belief_propagation_says_so_when_strong_loops_defeat_it():
    symptoms = NHANES.iloc[:, :9]
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not exact(symptoms, penalty="none", inference="bp").converged
    with pytest.warns(ConvergenceWarning, match="no stable solution"):
        assert exact(symptoms, penalty="lasso", inference="bp").path["converged"].all()


def test_too_few_iterations_are_reported():
    rows = NHANES.iloc[:, :8]
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit = exact(rows, penalty="lasso", lam=0.01, max_iter=2)
    assert not fit.converged
    assert fit_violation(rows, fit) > 1e-6


def test_ctrl_c_stops_a_long_fit():
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            exact(NHANES, penalty="lasso", lam=np.geomspace(1e-3, 1e-5, 2000))
    finally:
        timer.cancel()


def test_secants_save_most_evaluations_of_plain_tilting():
    fit = exact(NHANES.iloc[:, :9], penalty="lasso", lam=0.01)
    problem, counts = Problem(fit._state.rows().sample, fit._state.settings), []
    for solver in Tilting(problem, Penalty()), Tilting(problem, Penalty(), memory=0):
        network = follow(problem, solver, np.array([[0.01]]), 0.0).path.network(0)
        np.testing.assert_allclose(network.couplings(), fit.couplings, atol=1e-3)
        counts.append(solver.likelihood.evaluations)
    assert counts[0] < min(30, counts[1] / 3)


def test_covariates_are_refused():
    rows = load_nhanes(covariates=True).dropna()
    with pytest.raises(ValueError, match=r"takes no covariates.*'age'"):
        ising("sleep + tired ~ age", rows, method="exact")
