"""Reading options that give something for each node."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.arrays import Floats, Ints
from pyising.common.checks import whole
from pyising.common.names import quote, suggest
from pyising.graph.communities import detect_communities
from pyising.graph.short_names import abbreviate


def node_position(name: Any, names: Sequence[Hashable], option: str) -> int:
    """Where a node that the user named stands among `names`."""
    if not isinstance(name, Hashable) or name not in names:
        raise ValueError(
            f"{option}= names {name!r}, which is not a node. {suggest(name, names)}".strip()
        )
    return list(names).index(name)


def per_node(values: Any, names: Sequence[Hashable], option: str, default: Any = None) -> list[Any]:
    """One value per node, from a mapping or series by name, or from a sequence in node order."""
    if isinstance(values, pd.Series) and not values.index.isin(names).any():
        values = values.tolist() if isinstance(values.index, pd.RangeIndex) else values
    if isinstance(values, Mapping | pd.Series):
        lookup = dict(values.items())
        for name in lookup:
            node_position(name, names, option)
        return [lookup.get(name, default) for name in names]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(
            f"{option}= must be a mapping by node name or one value per node, not {values!r}."
        )
    listed = list(values)
    if len(listed) != len(names):
        raise ValueError(
            f"{option}= has {len(listed)} values for {len(names)} nodes. "
            "Give one per node, or a mapping by node name."
        )
    return listed


def group_codes(groups: Any, names: Sequence[Hashable], option: str) -> tuple[Ints, list[Any]]:
    """Each node's group number (−1 for none), and the groups in order of first mention.

    `groups` is what `per_node` reads, a mapping from each group to its nodes, or a list of lists
    of nodes. In the last two, nodes are given by name or by position.
    """
    order: list[Any] = []
    if isinstance(groups, list | tuple) and groups and all(_is_members(v) for v in groups):
        groups = {f"Group {number}": nodes for number, nodes in enumerate(groups, 1)}
    if isinstance(groups, Mapping) and any(_is_members(v) for v in groups.values()):
        order, groups = list(groups), _by_node(groups, names, option)
    values = per_node(groups, names, option)
    if any(pd.api.types.is_list_like(value) for value in values):
        raise ValueError(
            f"{option}= holds lists. Give a mapping such as {{'mood': ['sleep', 'tired']}}, "
            "or one group name for each node."
        )
    present = dict.fromkeys(value for value in values if not pd.isna(value))
    order = [group for group in order or present if group in present]
    number = {group: code for code, group in enumerate(order)}
    return np.array([number.get(value, -1) for value in values], dtype=np.int64), order


def plot_groups(groups: Any, names: Sequence[Hashable], weights: Floats) -> tuple[Ints, list[Any]]:
    """`group_codes` for a plot's `groups`, which may also be None or "detect"."""
    if groups is None:
        return np.full(len(names), -1), []
    if not (isinstance(groups, str) and groups == "detect"):
        return group_codes(groups, names, "groups")
    codes = detect_communities(weights)
    count = np.count_nonzero(np.bincount(codes) > 1)
    return np.where(codes < count, codes, -1), [f"Community {code + 1}" for code in range(count)]


def _is_members(value: Any) -> bool:
    return isinstance(value, slice) or pd.api.types.is_list_like(value)


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _first_position(positions: set[int], count: int, option: str) -> int:
    """Whether positions count from 0, as in Python, or from 1, as in R. It is never a guess."""
    low, high = min(positions), max(positions)
    if low < 0 or high > count or high - low == count:
        raise ValueError(
            f"{option}= has positions from {low} to {high}, but those of {count} nodes run from 0 "
            f"to {count - 1}, or as in R from 1 to {count}."
        )
    if low > 0 and high < count:
        raise ValueError(
            f"{option}= has positions from {low} to {high}, which could count from 0 or, as in R, "
            "from 1. Give every node a group, or give names, as in data.columns[[1, 2]]."
        )
    return int(high == count)


def _by_node(
    members: Mapping[Any, Any], names: Sequence[Hashable], option: str
) -> dict[Hashable, Any]:
    lists: dict[Any, list[Any]] = {
        group: list(names[nodes] if isinstance(nodes, slice) else nodes)
        if _is_members(nodes)
        else [nodes]
        for group, nodes in members.items()
    }
    # Where a node is named by a number, numbers are names.
    positions = {int(node) for nodes in lists.values() for node in nodes if _is_whole(node)}
    if positions and not any(isinstance(name, Real) for name in names):
        first = _first_position(positions, len(names), option)
        for nodes in lists.values():
            nodes[:] = [names[node - first] if _is_whole(node) else node for node in nodes]
    found: dict[Hashable, Any] = {}
    for group, nodes in lists.items():
        for node in nodes:
            if found.setdefault(node, group) != group:
                raise ValueError(
                    f"{option}= puts {node!r} in both {found[node]!r} and {group!r}. "
                    "A node can be in one group only."
                )
    return found


def shown_names(node_labels: Any, names: Sequence[Hashable]) -> list[str]:
    """The text for each node: its name, unless `node_labels` gives another or is False."""
    if node_labels is False:
        return [""] * len(names)
    if node_labels is None or node_labels is True:
        return [str(name) for name in names]
    if not isinstance(node_labels, str):
        return _renamed(node_labels, names, "node_labels")
    if node_labels not in ("short", "numbers"):
        raise ValueError(
            "node_labels= must be 'short', 'numbers', False, a mapping by node name or one text "
            f"for each node, not {quote(node_labels)}."
        )
    return abbreviate(names) if node_labels == "short" else [str(n + 1) for n in range(len(names))]


def labels_and_legend(
    node_labels: Any, node_names: Any, names: Sequence[Hashable]
) -> tuple[list[str], list[str]]:
    """The texts on the nodes, and those that a legend gives for them, if there is to be one."""
    if node_names is False or (node_names is None and not isinstance(node_labels, str)):
        return shown_names(node_labels, names), []
    if node_labels is False:
        raise ValueError(
            "node_names= explains the nodes' labels, but node_labels=False hides them."
        )
    own = node_names is None or node_names is True
    long = _renamed({} if own else node_names, names, "node_names")
    return shown_names("short" if node_labels is None else node_labels, names), long


def _renamed(texts: Any, names: Sequence[Hashable], option: str) -> list[str]:
    given = per_node(texts, names, option)
    return [str(name if text is None else text) for name, text in zip(names, given, strict=True)]


def edge_pairs(
    edges: Any, names: Sequence[Hashable], option: str = "edges"
) -> list[tuple[int, int]]:
    """The node numbers of one pair of names, or of a list of pairs."""
    listed = list(edges) if pd.api.types.is_list_like(edges) else []
    if isinstance(edges, pd.DataFrame) and {"node1", "node2"} <= set(edges.columns):
        listed = list(zip(edges["node1"], edges["node2"], strict=True))
    elif listed and not any(isinstance(e, tuple | list) and e not in names for e in listed):
        listed = [listed]
    if not listed or not all(isinstance(e, tuple | list) and len(e) == 2 for e in listed):
        raise ValueError(
            f"{option}= must be a pair of node names or a list of pairs, not {edges!r}."
        )
    pairs = [(node_position(a, names, option), node_position(b, names, option)) for a, b in listed]
    for first, second in pairs:
        if first == second:
            raise ValueError(f"{option}= pairs {names[first]!r} with itself. Name two nodes.")
    return list(dict.fromkeys(pairs))


def check_top(top: Any, default: int) -> int:
    """The value of the `top=` option."""
    return default if top is None else whole(1)("top=", top)
