"""How the two one-sided estimates of an edge become one."""

from collections.abc import Callable

import numpy as np

from pyising.common.arrays import Floats
from pyising.graph.network import Network

#: Each rule gives the share of the first side's estimate, given both.
_SHARES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "and": lambda own, other: np.where(other != 0, 0.5, 0.0),
    "or": lambda own, other: np.full(len(own), 0.5),
    "union": lambda own, other: np.where(other != 0, 0.5, 1.0),
    "min": lambda own, other: 0.5 + 0.5 * np.sign(np.abs(other) - np.abs(own)),
    "max": lambda own, other: 0.5 + 0.5 * np.sign(np.abs(own) - np.abs(other)),
}
RULES = tuple(_SHARES)


def shares(sides: Network, rule: str) -> Floats:
    """The weight of each one-sided entry in its symmetric coefficient."""
    shape = (len(sides.intercepts), len(sides.intercepts), len(sides.origin) + 1)
    keys = np.ravel_multi_index((sides.first, sides.second, sides.term), shape)
    mirrors = np.ravel_multi_index((sides.second, sides.first, sides.term), shape)
    found = np.minimum(np.searchsorted(keys, mirrors), len(keys) - 1)
    other = np.where(keys[found] == mirrors, sides.value[found], 0.0)
    return np.where(sides.first == sides.second, 1.0, _SHARES[rule](sides.value, other))


def symmetrise(sides: Network, rule: str) -> Network:
    """Join the sides, coefficient by coefficient. A symmetric network is returned as it is."""
    if not sides.one_sided:
        return sides
    shape = (len(sides.intercepts), len(sides.intercepts), len(sides.origin) + 1)
    low, high = np.minimum(sides.first, sides.second), np.maximum(sides.first, sides.second)
    keys, slot = np.unique(
        np.ravel_multi_index((low, high, sides.term), shape), return_inverse=True
    )
    share = shares(sides, rule)
    value = np.bincount(slot, share * sides.value, len(keys)).astype(float)
    separated = np.bincount(slot, share * sides.separated, len(keys)) > 0
    first, second, term = np.unravel_index(keys, shape)
    joined = Network(sides.intercepts, first, second, term, value, separated, sides.origin)
    return joined.select(value != 0)
