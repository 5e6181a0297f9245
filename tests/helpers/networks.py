"""Seeded networks for simulations, and the four workloads of the speed benchmarks."""

import numpy as np
import pandas as pd

from pyising import IsingModel
from pyising.common.arrays import Floats, Ints, RandomState

Edges = tuple[Ints, Ints]


def binary_tree(size: int) -> Edges:
    children = np.arange(1, size)
    return (children - 1) // 2, children


def lattice(side: int) -> Edges:
    grid = np.arange(side * side).reshape(side, side)
    return np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])


def random_graph(size: int, mean_degree: float, rng: np.random.Generator) -> Edges:
    """Pairs chosen uniformly, as many as give this mean degree."""
    pairs = size * (size - 1) // 2
    chosen = rng.choice(pairs, min(round(size * mean_degree / 2), pairs), replace=False)
    starts = np.cumsum(np.arange(size)) - np.arange(size)
    second = np.searchsorted(starts, chosen, side="right") - 1
    return chosen - starts[second], second


def coupling_matrix(size: int, edges: Edges, values: Floats | float) -> Floats:
    matrix = np.zeros((size, size))
    matrix[edges] = matrix[edges[::-1]] = values
    return matrix


def labelled(couplings: Floats, thresholds: Floats) -> IsingModel:
    """A model with nodes x1, x2, ..."""
    names = [f"x{node + 1}" for node in range(len(couplings))]
    return IsingModel(couplings, pd.Series(thresholds, names))


def xue_model_1(random_state: RandomState = 0) -> IsingModel:
    """Xue, Zou and Cai's Model 1: a complete binary tree of 127 nodes."""
    return _xue_model(127, binary_tree(127), np.random.default_rng(random_state))


def xue_model_2(random_state: RandomState = 0) -> IsingModel:
    """Xue, Zou and Cai's Model 2: a 4 × 4 lattice and 88 isolated nodes."""
    return _xue_model(104, lattice(4), np.random.default_rng(random_state))


def _xue_model(size: int, edges: Edges, rng: np.random.Generator) -> IsingModel:
    """β is ±U(1, 2) and θ = 2β, with no external field."""
    count = len(edges[0])
    beta = rng.uniform(1, 2, count) * rng.choice([-1, 1], count)
    couplings = coupling_matrix(size, edges, 2 * beta)
    return labelled(couplings, -couplings.sum(axis=1) / 2)


def hoefling_model(size: int, mean_degree: float = 3, random_state: RandomState = 0) -> IsingModel:
    """Höfling and Tibshirani's section 5.1: couplings ±0.5, thresholds −0.5, 0 or 0.5."""
    rng = np.random.default_rng(random_state)
    edges = random_graph(size, mean_degree, rng)
    couplings = coupling_matrix(size, edges, rng.choice([-0.5, 0.5], len(edges[0])))
    return labelled(couplings, rng.choice([-0.5, 0.0, 0.5], size))


def survey_model(
    size: int = 30, mean_degree: float = 3, random_state: RandomState = 0
) -> IsingModel:
    """Like a symptom questionnaire: θ is U(0.5, 2), and h = −½Σθ − U(0, 1)."""
    rng = np.random.default_rng(random_state)
    edges = random_graph(size, mean_degree, rng)
    couplings = coupling_matrix(size, edges, rng.uniform(0.5, 2, len(edges[0])))
    return labelled(couplings, -couplings.sum(axis=1) / 2 - rng.uniform(0, 1, size))


#: Name: (network from a generator, rows, last λ / λ_max).
WORKLOADS = {
    "tree": (xue_model_1, 300, 0.1),
    "survey": (lambda rng: survey_model(30, random_state=rng), 2_000, 0.1),
    "tall": (lambda rng: survey_model(20, random_state=rng), 100_000, 0.1),
    "wide": (lambda rng: hoefling_model(500, random_state=rng), 2_000, 0.3),
}


def workload(name: str, random_state: RandomState = 0) -> tuple[pd.DataFrame, IsingModel, float]:
    """The rows, the model behind them, and the last λ of the path as a share of λ_max."""
    network, rows, last_ratio = WORKLOADS[name]
    rng = np.random.default_rng(random_state)
    model = network(rng)
    return model.sample(rows, random_state=rng), model, last_ratio
