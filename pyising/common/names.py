"""Column names and cell values in messages and in JSON."""

import datetime
import decimal
import math
import uuid
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from pyising.errors import DataError

_LONGEST_SHOWN = 60
#: Types that are made again from their text.
_FROM_TEXT: dict[str, Any] = {
    "decimal": decimal.Decimal,
    "complex": complex,
    "uuid": uuid.UUID,
}


class Label(str):
    """A value label, which is text that remembers the codes that a file stores for it."""

    codes: tuple[Any, ...]

    def __new__(cls, text: str, codes: Iterable[Any] = ()) -> "Label":
        label = super().__new__(cls, text)
        label.codes = tuple(codes)
        return label


def plain_value(value: Any) -> Any:
    """A NumPy scalar as Python's own, and a whole float as an integer."""
    if isinstance(value, np.bool_ | np.number | np.str_):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value


def quote(value: Any) -> str:
    """A name or a value as the user would type it."""
    text = repr(plain_value(value))
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."


def listing(phrases: Iterable[str], most: int = 6) -> str:
    """Join phrases as "a, b and c", ending a long list with a count."""
    parts = list(phrases)
    if len(parts) > most:
        parts = [*parts[: most - 1], f"{len(parts) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def quote_all(values: Iterable[Any], most: int = 6) -> str:
    """List names or values for a message."""
    return listing(map(quote, values), most)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_formula(name: Hashable) -> str:
    """A column's name as a formula spells it."""
    text = str(name)
    return text if text.isidentifier() else f"`{text}`"


def suggest(name: Hashable, known: Iterable[Hashable]) -> str:
    """The sentence "Did you mean 'x'?" for the nearest known name, or "" if none is near."""
    import difflib

    folded = {str(candidate).strip().casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).strip().casefold(), folded, n=1)
    return f"Did you mean {quote(folded[nearest[0]])}?" if nearest else ""


def unknown_column(name: Hashable, known: Iterable[Hashable], where: str) -> DataError:
    """The error for a name, given in `where`, that is not among the data's columns."""
    known = list(known)
    advice = suggest(name, known) or f"The columns are {quote_all(known, 12)}."
    return DataError(f"{where} names {quote(name)}, which is not a column of the data. {advice}")


def names_to_json(names: Iterable[Any]) -> list[Any]:
    """Names or levels as JSON values, from which `names_from_json` restores their types."""
    return [_to_json(name) for name in names]


def names_from_json(stored: Iterable[Any]) -> list[Any]:
    """Undo `names_to_json`."""
    return [_from_json(item) for item in stored]


def _to_json(name: Any) -> Any:
    if name is pd.NA:
        return {"absent": True}
    if isinstance(name, datetime.timedelta | np.timedelta64):
        return {"duration": str(pd.Timedelta(name))}
    if isinstance(name, np.datetime64):
        name = pd.Timestamp(name)
    if isinstance(name, np.bool_ | np.number | np.str_):
        name = name.item()
    if isinstance(name, float) and not math.isfinite(name):
        return {"float": repr(name)}
    if isinstance(name, Label):
        return {"label": str(name), "codes": names_to_json(name.codes)}
    if name is None or isinstance(name, str | int | float):
        return name
    if isinstance(name, tuple):
        return {"tuple": names_to_json(name)}
    if isinstance(name, pd.Interval):
        return {"interval": names_to_json([name.left, name.right, name.closed])}
    if isinstance(name, datetime.datetime):
        return {"timestamp": name.isoformat()}
    if isinstance(name, datetime.date):
        return {"date": name.isoformat()}
    if isinstance(name, datetime.time):
        return {"time": name.isoformat()}
    if isinstance(name, pd.Period):
        return {"period": [name.ordinal, name.freqstr]}
    if isinstance(name, bytes):
        return {"bytes": name.decode("latin-1")}
    if isinstance(name, frozenset):
        return {"set": names_to_json(sorted(name, key=repr))}
    for kind, maker in _FROM_TEXT.items():
        if isinstance(name, maker):
            return {"type": kind, "text": str(name)}
    raise DataError(
        f"The name or level {quote(name)} is a {type(name).__name__}, which cannot be saved. "
        "Convert it to text, as with data.rename(columns=str), and fit again."
    )


def _from_json(item: Any) -> Any:
    match item:
        case None | str() | int() | float():
            return item
        case {"float": str(text)}:
            return float(text)
        case {"label": str(text), "codes": list(codes)}:
            return Label(text, names_from_json(codes))
        case {"tuple": list(parts)}:
            return tuple(names_from_json(parts))
        case {"interval": list(parts)}:
            return pd.Interval(*names_from_json(parts))
        case {"timestamp": str(text)}:
            return pd.Timestamp(text)
        case {"date": str(text)}:
            return datetime.date.fromisoformat(text)
        case {"time": str(text)}:
            return datetime.time.fromisoformat(text)
        case {"duration": str(text)}:
            return pd.Timedelta(text)
        case {"period": [int(ordinal), str(frequency)]}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"bytes": str(text)}:
            return text.encode("latin-1")
        case {"set": list(parts)}:
            return frozenset(names_from_json(parts))
        case {"absent": True}:
            return pd.NA
        case {"type": str(kind), "text": str(text)} if kind in _FROM_TEXT:
            return _FROM_TEXT[kind](text)
    raise DataError(f"The file is damaged: {quote(item)} is not a stored name.")
