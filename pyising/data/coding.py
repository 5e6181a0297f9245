"""Which of a column's two values is 1."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from pyising.common.arrays import MISSING, Items
from pyising.common.names import listing, quote, quote_all
from pyising.data.scanning import ZERO_ONE, Scan
from pyising.data.values import is_number, key, looks_missing, says_yes, with_opposite
from pyising.errors import DataError, warn

#: The values that are 0 and 1. One is None if a constant column gave no hint of it.
Pair = tuple[Any, Any]
_USUAL: tuple[Pair, ...] = (ZERO_ONE, (-1, 1), (1, 2))


def choose_pairs(frame: pd.DataFrame, found: Scan, levels: Mapping[Hashable, Any]) -> list[Pair]:
    """Each column's coding. Every column has one or two values."""
    if not levels and not found.gaps and all(pair in _USUAL for pair in set(found.values)):
        return list(found.values)
    names = frame.columns.tolist()
    pairs: dict[int, Pair] = {}
    doubts: dict[Hashable, Pair] = {}
    for j, (name, dtype) in enumerate(zip(names, frame.dtypes.tolist(), strict=True)):
        values = found.values[j]
        ordered = isinstance(dtype, pd.CategoricalDtype)
        if ordered and len(values) == 1 and len(dtype.categories) == 2:
            categories = tuple(dtype.categories.tolist())
            values = categories if key(categories[0]) != key(categories[1]) else values
        if len(values) == 1:
            continue
        if levels.get(name) is not None:
            pairs[j] = _chosen_pair(name, values, levels[name])
            continue
        if values not in _USUAL:
            _refuse_missing_code(name, values)
        pairs[j] = (values[0], values[1]) if ordered else _natural_pair(*values)
        if _is_doubtful(pairs[j]):
            doubts[name] = pairs[j]
    if doubts:
        readings = (f"{quote(one)} in {quote(name)}" for name, (_, one) in doubts.items())
        example = next(f"{{{quote(name)}: {quote(one)}}}" for name, (_, one) in doubts.items())
        warn(
            f"The coding is unusual, and the value read as 1 is {listing(readings)}. "
            f"Confirm or change that with levels=, as in levels={example}."
        )
    others = list(dict.fromkeys(pairs.values()))
    return [
        pairs.get(j) or _constant_pair(name, found.values[j][0], others, levels.get(name))
        for j, name in enumerate(names)
    ]


def apply_pairs(found: Scan, pairs: Sequence[Pair], names: Sequence[Hashable]) -> Items:
    """Turn a scan's positions into 0 and 1, in place."""
    x = found.x
    for j, (values, pair) in enumerate(zip(found.values, pairs, strict=True)):
        if values == pair:
            continue
        codes = {key(value): code for code, value in enumerate(pair) if value is not None}
        if not any(map(is_number, codes)):
            # Beside words, 0 and 1 can only be cells that are already coded.
            codes.update({0: 0, 1: 1})
        column = x[:, j]
        cells = [column == position for position in range(len(values))]
        for value, where in zip(values, cells, strict=True):
            if key(value) not in codes and where.any():
                raise _unseen(names[j], value, pair)
            column[where] = codes.get(key(value), MISSING)
        if len(values) > 2:
            raise DataError(
                f"Column {quote(names[j])} mixes {quote_all(values)}. Use the values of the "
                f"fitted data throughout: {quote_all(pair)}."
            )
    return x


def _natural_pair(first: Any, second: Any) -> Pair:
    if is_number(key(first)) and is_number(key(second)):
        low, high = sorted((first, second), key=key)
    else:
        low, high = sorted((first, second), key=lambda value: str(value).casefold())
        if says_yes(low, high) and not says_yes(high, low):
            return high, low
    return low, high


def _is_doubtful(pair: Pair) -> bool:
    zero, one = map(key, pair)
    if is_number(zero) and is_number(one):
        return (zero, one) not in _USUAL
    return is_number(zero) or is_number(one) or (says_yes(zero, one) and not says_yes(one, zero))


def _refuse_missing_code(name: Hashable, values: tuple[Any, ...]) -> None:
    if {key(value) for value in values} in ({-1, 1}, {-1}, {"-", "+"}):
        return
    for value in filter(looks_missing, values):
        raise DataError(
            f"Column {quote(name)} holds only {quote_all(values)}, and {quote(value)} looks like "
            f"a code for a missing answer. If it is, pass missing=[{quote(value)}]. If not, say "
            f"which value is 1: levels={{{quote(name)}: {quote(values[-1])}}}."
        )


def _chosen_pair(name: Hashable, values: tuple[Any, ...], one: Any) -> Pair:
    keys = [key(value) for value in values]
    if key(one) not in keys:
        raise DataError(
            f"levels= makes {quote(one)} the 1 of column {quote(name)}, which holds "
            f"{quote_all(values)}. Give one of those, by column if the codings differ: "
            f"levels={{{quote(name)}: {quote(values[1])}}}."
        )
    position = keys.index(key(one))
    return values[1 - position], values[position]


def _constant_pair(name: Hashable, value: Any, others: list[Pair], one: Any) -> Pair:
    """A constant column follows the columns that share its value, if they agree."""
    meaning = key(value)
    sharing = [pair for pair in others if meaning in map(key, pair)]
    if len({key(pair[1]) == meaning for pair in sharing}) == 1:
        pair = sharing[0]
    else:
        usual = (pair for pair in _USUAL if meaning in pair)
        pair = with_opposite(value) or next(usual, (None, value))
    if one is None:
        if not sharing:
            _refuse_missing_code(name, (value,))
        return pair
    if key(one) != meaning:
        return value, one
    return (pair[1] if key(pair[0]) == meaning else pair[0]), value


def _unseen(name: Hashable, value: Any, pair: Pair) -> DataError:
    known = listing(f"{quote(v)} as {code}" for code, v in enumerate(pair) if v is not None)
    return DataError(
        f"Column {quote(name)} of the new data holds {quote(value)}, but the fit codes {known}. "
        "Use those values, or NaN for a missing one."
    )
