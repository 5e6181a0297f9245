"""The networks with covariates in section 4 of Cheng, Levina, Wang and Zhu (2014)."""

import numpy as np
import pandas as pd

from pyising.common.arrays import Flags, Floats

NODES = 10
NAMES = np.array([f"y{node + 1}" for node in range(NODES)])
FIRST, SECOND = np.triu_indices(NODES)
STATES = (np.arange(2**NODES)[:, None] >> np.arange(NODES)) & 1


def scale_free(edges: int, rng: np.random.Generator) -> Flags:
    """A tree grown by preferential attachment, then more edges by the product of degrees."""
    linked = np.zeros((NODES, NODES), bool)
    linked[0, 1] = linked[1, 0] = True
    for count in range(1, edges):
        degree = linked.sum(axis=0)
        if count + 1 < NODES:
            j, k = count + 1, rng.choice(NODES, p=degree / degree.sum())
        else:
            odds = np.triu(np.outer(degree, degree) * ~linked, 1).ravel()
            j, k = divmod(rng.choice(odds.size, p=odds / odds.sum()), NODES)
        linked[j, k] = linked[k, j] = True
    return linked


def signs(graph: Flags, covariates: int, share: float, rng: np.random.Generator) -> Floats:
    """Pairs j ≤ k × (constant, covariates): ±1 with chance `share` on thresholds and edges."""
    is_threshold = FIRST == SECOND
    present = rng.random((len(FIRST), 1 + covariates)) < share
    present &= (graph[FIRST, SECOND] | is_threshold)[:, None]
    present[is_threshold, 0] = True
    return present * rng.choice([-1.0, 1.0], present.shape)


def draw(theta: Floats, rows: int, covariates: int, rng: np.random.Generator) -> pd.DataFrame:
    """Exact draws, by listing all states. Covariates beyond those in `theta` are noise."""
    z = rng.standard_normal((rows, theta.shape[1] - 1))
    energy = (theta[:, 0] + z @ theta[:, 1:].T) @ (STATES[:, FIRST] * STATES[:, SECOND]).T
    y = STATES[np.argmax(energy + rng.gumbel(size=energy.shape), axis=1)]
    z = np.hstack([z, rng.standard_normal((rows, covariates - z.shape[1]))])
    return pd.DataFrame(y, columns=NAMES).join(pd.DataFrame(z).add_prefix("z"))


def formula(covariates: int) -> str:
    return ". ~ " + " + ".join(f"z{term}" for term in range(covariates))


def true_effects(theta: Floats) -> pd.DataFrame:
    pair, term = np.nonzero(theta[:, 1:])
    return pd.DataFrame(
        {
            "node1": NAMES[FIRST[pair]],
            "node2": NAMES[SECOND[pair]],
            "term": [f"z{index}" for index in term],
            "estimate": theta[pair, term + 1],
        }
    )
