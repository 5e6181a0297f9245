"""The kinds of network on which estimators are compared, each with its number of rows."""

import numpy as np
import pandas as pd

from pyising import IsingModel
from tests.helpers.networks import (
    Edges,
    binary_tree,
    coupling_matrix,
    hoefling_model,
    labelled,
    lattice,
    random_graph,
    survey_model,
    xue_model_1,
    xue_model_2,
)


def _hubs(rng: np.random.Generator) -> IsingModel:
    """Four stars of ten nodes, with couplings ±U(0.8, 1.6) and no field."""
    leaves = np.flatnonzero(np.arange(40) % 10)
    return _signed(40, (leaves // 10 * 10, leaves), 0.8, 1.6, rng)


def _signed(
    size: int, edges: Edges, low: float, high: float, rng: np.random.Generator
) -> IsingModel:
    count = len(edges[0])
    values = rng.uniform(low, high, count) * rng.choice([-1, 1], count)
    couplings = coupling_matrix(size, edges, values)
    return labelled(couplings, -couplings.sum(axis=1) / 2)


def _rare(rng: np.random.Generator) -> IsingModel:
    """Thirty items, most with a prevalence between 2% and 10%."""
    edges = random_graph(30, 2, rng)
    couplings = coupling_matrix(30, edges, rng.uniform(1, 2.5, len(edges[0])))
    return labelled(couplings, -rng.uniform(2.5, 4, 30) - couplings.sum(axis=1) / 10)


#: Name: (network from a generator, rows).
KINDS = {
    "strong tree": (xue_model_1, 300),
    "tree": (lambda rng: _signed(63, binary_tree(63), 0.8, 2, rng), 400),
    "strong lattice": (xue_model_2, 300),
    "lattice": (lambda rng: _signed(36, lattice(6), 0.6, 1.4, rng), 500),
    "hubs": (_hubs, 500),
    "weak edges": (lambda rng: hoefling_model(40, 3, rng), 1_000),
    "rare items": (_rare, 1_000),
    "small sample": (lambda rng: survey_model(20, 3, rng), 150),
    "dense": (lambda rng: _signed(20, random_graph(20, 8, rng), 0.3, 1, rng), 1_000),
}


def draw(kind: str, seed: int) -> tuple[pd.DataFrame, IsingModel]:
    network, rows = KINDS[kind]
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    model = network(rng)
    return model.sample(rows, random_state=rng), model
