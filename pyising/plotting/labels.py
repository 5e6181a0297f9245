"""Setting labels beside nodes so that nothing overlaps. All lengths are in points."""

import re

import numpy as np

from pyising.common.arrays import Floats, Ints

#: Sixteen directions, from straight below; the level and upright ones read best.
_ANGLES = np.arange(16) * np.pi / 8 - np.pi / 2
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_DIRECTION_COSTS = np.tile([0.0, 0.5, 0.3, 0.5], 4)
#: Gaps between a node and its label. Any but the first needs a leader line.
_GAPS = np.array([1.5, 9.0, 18.0, 30.0, 46.0])
_GAP_COSTS = np.array([0.0, 10.0, 13.0, 17.0, 23.0])
#: Across and down. Two labels on one line need a clear space, or they read as one.
_CLEARANCE = np.array([6.0, 0.3])
#: Up to this many nodes there is room to keep stacked labels from reading as one of two lines.
_ROOMY_NODES, _ROOMY_CLEARANCE = 40, np.array([6.0, 2.5])
_PIXEL = 2.0
#: Where along the visible part of an edge its label may sit, the best first.
_ALONG = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82])


def wrap(text: str, width: int = 18) -> str:
    """Break a long text into even lines, after spaces, underscores, hyphens or slashes."""
    if len(text) <= width or "\n" in text:
        return text
    even = len(text) / -(-len(text) // (width + 4))
    lines = [""]
    for word in re.split(r"(?<=[ _/-])", text):
        if lines[-1] and len(lines[-1]) + len(word) / 2 > even:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines if line)


class EdgeInk:
    """How much of the edges' ink a box would hide, from a summed-area table."""

    def __init__(self, segments: Floats, widths: Floats, room: Floats) -> None:
        self._last = np.ceil(room[1] / _PIXEL).astype(int)
        lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
        counts = np.clip(lengths / _PIXEL, 1, 400).astype(int)
        edge = np.repeat(np.arange(len(segments)), counts)
        along = (np.arange(len(edge)) - (counts.cumsum() - counts)[edge] + 0.5) / counts[edge]
        points = segments[edge, 0] + along[:, None] * (segments[edge, 1] - segments[edge, 0])
        table = np.zeros(self._last + 2)
        np.add.at(table, tuple(self._cells(points) + 1), (widths * lengths / counts)[edge])
        self._table = table.cumsum(axis=0).cumsum(axis=1)

    def under(self, low: Floats, high: Floats) -> Floats:
        (x0, y0), (x1, y1) = self._cells(low), self._cells(high) + 1
        return self._table[x1, y1] - self._table[x0, y1] - self._table[x1, y0] + self._table[x0, y0]

    def _cells(self, points: Floats) -> np.ndarray:
        return np.clip(points // _PIXEL, 0, self._last).astype(int).T


def place_labels(
    points: Floats,
    radii: Floats,
    sizes: Floats,
    room: Floats,
    ink: EdgeInk,
    nodes: list[int],
    leanings: Floats,
) -> Floats:
    """The centre of each label, or NaN for one that finds no free place or is not in `nodes`.

    `room` is the lower left and upper right corners. Earlier `nodes` choose first, and each
    label prefers the direction of its row of `leanings`, the more so the longer that is.
    """
    halves = sizes / 2
    clearance = _CLEARANCE if len(points) > _ROOMY_NODES else _ROOMY_CLEARANCE
    choices = {
        node: _candidates(node, points, radii, halves[node], room, ink, leanings[node])
        for node in nodes
    }
    centres = np.full(points.shape, np.nan)

    def clashes(node: int) -> np.ndarray:
        """Candidates × nodes: whose label is in the way."""
        reach = halves + halves[node] + clearance
        places = choices[node]
        found = np.abs(places[:, [0]] - centres[:, 0]) < reach[:, 0]
        found &= np.abs(places[:, [1]] - centres[:, 1]) < reach[:, 1]
        found[:, node] = False
        return found

    def take_best(node: int) -> float:
        free = choices[node][~clashes(node).any(axis=1)]
        centres[node] = free[0, :2] if len(free) else np.nan
        return free[0, 2] if len(free) else 1e3

    costs = {node: take_best(node) for node in nodes}
    # A badly placed label may take a neighbour's place, if the two gain on the whole.
    rounds = 2 if len(points) <= 300 else 0
    for node in nodes * rounds:
        costs[node] = take_best(node)
        blocked = clashes(node)
        better = (blocked.sum(axis=1) == 1) & (choices[node][:, 2] < costs[node] - 1)
        for choice in np.flatnonzero(better)[:5]:
            other = int(blocked[choice].argmax())
            before = centres[[node, other]]
            centres[node], cost = choices[node][choice, :2], choices[node][choice, 2]
            moved = take_best(other)
            if cost + moved < costs[node] + costs[other]:
                costs[node], costs[other] = cost, moved
                break
            centres[[node, other]] = before
    return centres


def leaders(points: Floats, radii: Floats, centres: Floats, sizes: Floats) -> Floats:
    """Segments from the nodes to those of their labels that stand apart."""
    ends = np.clip(points, centres - sizes / 2, centres + sizes / 2)
    apart = np.linalg.norm(ends - points, axis=1) > radii + _GAPS[1] / 2
    return np.stack([points[apart], ends[apart]], axis=1)


def place_on_edges(
    points: Floats, radii: Floats, ends: Ints, sizes: Floats, taken: Floats, room: Floats
) -> Floats:
    """The centre of each edge's label, or NaN for one with no free place.

    Earlier ones choose first. `taken` has a centre and half a size for each other text.
    """
    starts, spans = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    lengths = np.maximum(np.linalg.norm(spans, axis=1), 1e-9)
    centres = np.full(sizes.shape, np.nan)
    for edge, half in enumerate(sizes / 2):
        near, far = radii[ends[edge]] / lengths[edge]
        places = starts[edge] + (near + _ALONG * (1 - near - far))[:, None] * spans[edge]
        outside = np.maximum(np.abs(places[:, None] - points) - half, 0)
        free = (np.linalg.norm(outside, axis=2) > radii).all(axis=1)
        free &= ~(np.abs(places[:, None] - taken[:, :2]) < half + taken[:, 2:] + 1).all(axis=2).any(
            axis=1
        )
        free &= ((places - half >= room[0]) & (places + half <= room[1])).all(axis=1)
        if free.any():
            # At a crossing, a label could be read as the other edge's.
            offsets = places[:, None] - starts
            shares = np.clip((offsets * spans).sum(axis=2) / lengths**2, 0, 1)
            apart = np.linalg.norm(offsets - shares[..., None] * spans, axis=2)
            costs = np.maximum(1 - apart / half[0], 0).sum(axis=1) + np.abs(_ALONG - 0.5)
            centres[edge] = places[np.where(free, costs, np.inf).argmin()]
            taken = np.vstack([taken, [*centres[edge], *half]])
    return centres


def _candidates(
    node: int,
    points: Floats,
    radii: Floats,
    half: Floats,
    room: Floats,
    ink: EdgeInk,
    leaning: Floats,
) -> Floats:
    """Rows of x, y and cost, cheapest first, for the places in the room and off every node."""
    radius = radii[node]
    directions = np.tile(_DIRECTIONS, (len(_GAPS), 1))
    gaps = np.repeat(_GAPS, len(_ANGLES))
    anchors = points[node] + directions * (radius + gaps[:, None])
    # The box touches its anchor with the side or corner that faces the node.
    sides = np.sign(directions.round(6))
    sides[:, 0] *= np.where(np.abs(directions[:, 0]) < 0.5, 0.55, 1.0)
    anchors[:, 1] += np.where(np.abs(sides[:, 0]) == 0.55, 0.08 * radius * sides[:, 1], 0)
    centres = anchors + sides * half
    near = (np.abs(points - points[node]) < 2 * half + 2 * radii.max() + _GAPS[-1] + 12).all(axis=1)
    near[node] = False
    outside = np.maximum(np.abs(centres[:, None] - points[near]) - half, 0)
    clear = np.linalg.norm(outside, axis=2) - radii[near]
    costs = (
        np.add.outer(_GAP_COSTS, _DIRECTION_COSTS).ravel()
        + ink.under(centres - half, centres + half) / 6
        # A label close to another node may be read as that node's.
        + 0.7 * np.maximum(9 - clear, 0).sum(axis=1)
        - directions @ leaning
    )
    free = (clear > 1).all(axis=1)
    free &= ((centres - half >= room[0]) & (centres + half <= room[1])).all(axis=1)
    places = np.column_stack([centres, costs])[free]
    return places[np.argsort(places[:, 2], kind="stable")]


def spread(wanted: Floats, gap: float, low: float, high: float) -> Floats:
    """The positions nearest to `wanted` that keep their order, `gap` apart and within bounds."""
    order = np.argsort(wanted, kind="stable")
    steps = gap * np.arange(len(wanted))
    # With the gaps taken out this is isotonic regression, by pooling adjacent violators.
    pools: list[list[float]] = []
    for value in wanted[order] - steps:
        pools.append([value])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    levels = np.array([np.mean(pool) for pool in pools for _ in pool])
    placed = np.empty(len(wanted))
    placed[order] = np.clip(levels, low, high - steps.max(initial=0)) + steps
    return placed
