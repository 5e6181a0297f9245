"""Column names and cell values as messages spell them."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from pyising.errors import DataError

_LONGEST_SHOWN = 60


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
