"""A circle of nodes for each group, with the circles set round a larger one."""

from itertools import combinations

import numpy as np

from pyising.common.arrays import Floats, Ints

#: The clear space between two circles, where neighbours on a circle are one unit apart.
_GAP = 1.5
#: Nodes are not reordered in circles with more than this many.
_MOST_REORDERED = 60
#: The distance sought between a node and each of this many of the strongest edges.
_EDGE_GAP, _WATCHED_EDGES = 0.25, 300


def group_circles(sizes: Floats, codes: Ints) -> Floats:
    """Nodes × 2, from absolute weights. Within a circle, strongly joined nodes are neighbours."""
    members = [np.flatnonzero(codes == code) for code in np.unique(codes)]
    radii = np.array(
        [0.5 / np.sin(np.pi / len(nodes)) if len(nodes) > 1 else 0 for nodes in members]
    )
    places = np.zeros(len(codes), dtype=complex)
    for nodes, radius, centre in zip(members, radii, _centres(radii + _GAP / 2), strict=True):
        places[nodes] = centre + radius * 1j * np.exp(
            -2j * np.pi * np.arange(len(nodes)) / len(nodes)
        )
    for nodes in members * 3:
        if len(nodes) <= _MOST_REORDERED:
            _shorten_edges(places, sizes**2, nodes)
    for nodes in members:
        _turn_off_edges(places, sizes, nodes)
    xy = np.column_stack([places.real, places.imag])
    return xy - (xy.min(axis=0) + xy.max(axis=0)) / 2


def _centres(radii: Floats) -> np.ndarray:
    """Clockwise from the left, on the smallest circle that keeps discs of these radii apart."""
    if len(radii) == 1:
        return np.zeros(1, dtype=complex)
    turns = (radii.cumsum() - radii / 2 - radii[0] / 2) / radii.sum()
    directions = -np.exp(-2j * np.pi * turns)
    first, second = np.triu_indices(len(radii), 1)
    needed = (radii[first] + radii[second]) / np.abs(directions[first] - directions[second])
    return directions * needed.max()


def _shorten_edges(places: np.ndarray, pulls: Floats, nodes: Ints) -> None:
    """Swap the places of any two of `nodes` whose edges become shorter by it."""
    for one, other in combinations(nodes.tolist(), 2):
        gains = np.abs(places - places[one]) - np.abs(places - places[other])
        gains[[one, other]] = 0
        if gains @ (pulls[one] - pulls[other]) > 1e-12:
            places[[one, other]] = places[[other, one]]


def _turn_off_edges(places: np.ndarray, sizes: Floats, nodes: Ints) -> None:
    """Turn one circle a little, so that edges do not run through nodes that they do not join."""
    first, second = np.nonzero(np.triu(sizes))
    strongest = np.argsort(-sizes[first, second], kind="stable")[:_WATCHED_EDGES]
    first, second = first[strongest], second[strongest]
    centre = places[nodes].mean()
    spokes = places[nodes] - centre

    def overlap(turn: complex) -> float:
        places[nodes] = centre + spokes * turn
        along = (places[second] - places[first])[:, None]
        local = (places - places[first][:, None]) / along
        depths = np.maximum(_EDGE_GAP - np.abs(local.imag * along), 0)
        return float(
            sizes[first, second] @ (depths**2 * (np.abs(local.real - 0.5) < 0.499)).sum(axis=1)
        )

    turns = np.exp(2j * np.pi * np.array([0, 1, -1, 2, -2, 3, -3, 4]) / 8 / max(len(nodes), 4))
    places[nodes] = centre + spokes * min(turns, key=overlap)
