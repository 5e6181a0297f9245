"""Belief propagation: exact on forests, close on weak loops, and honest when it fails."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pyising._kernels.exact.belief import BeliefPropagation
from pyising._kernels.exact.junction import JunctionTree
from tests.helpers.enumeration import edge_list, enumerate_model, pair_moments, random_model
from tests.helpers.networks import lattice


@settings(derandomize=True, deadline=None, max_examples=60)
@given(seed=st.integers(0, 2**32), size=st.integers(1, 10), scale=st.sampled_from([1, 5, 30]))
def test_exact_on_forests(seed, size, scale):
    matrix, thresholds = random_model(seed, size, 0.6, scale, pinned=0.1)
    upper = np.triu(matrix)
    upper *= np.cumsum(upper != 0, axis=0) == 1
    first, second, couplings = edge_list(upper)
    psi, log_probabilities = enumerate_model(upper + upper.T, thresholds)
    pairs = pair_moments(log_probabilities)
    engine = BeliefPropagation(size, first, second)
    found_psi, nodes, edges = engine.moments(thresholds, couplings)
    assert found_psi == pytest.approx(psi, abs=1e-9)
    assert_allclose(nodes, pairs.diagonal(), rtol=0, atol=1e-9)
    assert_allclose(edges, pairs[first, second], rtol=0, atol=1e-9)
    assert_allclose(engine.pair_moments(thresholds, couplings), pairs, rtol=0, atol=1e-9)
    assert engine.converged


def weak_lattice():
    rng = np.random.default_rng(0)
    return lattice(5), rng.uniform(-0.5, 0.5, 25), rng.choice([-0.5, 0.5], 40)


def test_close_on_weak_loops():
    edges, thresholds, couplings = weak_lattice()
    loopy, exact = BeliefPropagation(25, *edges), JunctionTree(25, *edges)
    psi = exact.log_partition(thresholds, couplings)
    assert loopy.log_partition(thresholds, couplings) == pytest.approx(psi, abs=2e-3)
    pairs = exact.pair_moments(thresholds, couplings)
    assert_allclose(loopy.pair_moments(thresholds, couplings), pairs, rtol=0, atol=2e-3)


def test_moments_are_the_gradient_of_the_bethe_value():
    edges, thresholds, couplings = weak_lattice()
    engine, point = BeliefPropagation(25, *edges), np.append(thresholds, 3 * couplings)
    point[30] = 0

    def psi(values):
        return engine.log_partition(values[:25], values[25:])

    slopes = [(psi(point + step) - psi(point - step)) / 2e-5 for step in 1e-5 * np.eye(65)]
    assert_allclose(np.concatenate(engine.moments(point[:25], point[25:])[1:]), slopes, atol=1e-7)


def test_failure_is_reported_and_forgotten():
    matrix, _ = random_model(0, 30, 1, 10)
    first, second, couplings = edge_list(matrix)
    engine, thresholds = (
        BeliefPropagation(30, first, second, max_sweeps=100),
        -matrix.sum(1) / 2 + 0.1,
    )
    pairs = engine.pair_moments(thresholds, couplings)
    assert not engine.converged
    assert ((pairs >= 0) & (pairs <= 1)).all()
    fresh = BeliefPropagation(30, first, second)
    mild = thresholds / 100, couplings / 100
    assert engine.log_partition(*mild) == fresh.log_partition(*mild)
    assert engine.converged
