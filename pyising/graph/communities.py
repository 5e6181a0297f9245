"""Groups of nodes found from a network's weights, for bridge centralities and for plots."""

import numpy as np

from pyising.common.arrays import Floats, Ints


def detect_communities(couplings: Floats) -> Ints:
    """Louvain communities of the absolute weights, numbered from the largest. It is repeatable."""
    import networkx as nx

    sizes = np.abs(couplings)
    np.fill_diagonal(sizes, 0)
    if not sizes.any():
        return np.arange(len(sizes))
    parts = nx.community.louvain_communities(nx.from_numpy_array(sizes), seed=0)
    codes = np.empty(len(sizes), dtype=np.int64)
    for code, part in enumerate(sorted(parts, key=lambda part: (-len(part), min(part)))):
        codes[list(part)] = code
    return codes
