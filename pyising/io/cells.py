"""From columns of text to numbers, booleans and words."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.names import quote
from pyising.data.values import distinct
from pyising.errors import DataError

_THOUSANDS = {".": ",", ",": "."}
_GROUPING = " '’\xa0\u202f"
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(([1-9]\d{{0,2}}([{other}{_GROUPING}]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[-+]?\d+)?|[-+−]?inf(inity)?",
        re.I,
    )
    for mark, other in _THOUSANDS.items()
}
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}−", ".-", other + _GROUPING) for mark, other in _THOUSANDS.items()
}
_PLAIN = re.compile(r"[-+.0-9eE]*")
#: East Asian keyboards type full-width digits and marks.
_NARROW = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")
#: Missing among numbers, though elsewhere they may be answers.
_NO_NUMBER = re.compile(r"none|\.[a-z]|#(div/0!|value!|ref!|num!|name\?)", re.I)


def convert_columns(
    columns: Sequence[np.ndarray], names: Sequence[str], decimal: str | None, sep: str | None
) -> list[Any]:
    """Give each column its type. The columns vote on a decimal mark that some leave in doubt."""
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal= takes '.' or ',', not {quote(decimal)}.")
    # A dash is an empty cell, except in a table of pluses and minuses.
    dash = frozenset() if any("+" in column[:1000] for column in columns) else frozenset("-")
    converted: list[Any] = []
    votes, pending = set(), []
    for j, column in enumerate(columns):
        converted.append(None if decimal == "," else _plain_decimals(column))
        if converted[j] is not None:
            votes.add(".")
            continue
        positions, values = distinct(pd.Series(column, dtype=object), dash)
        narrow = [value if value.isascii() else value.translate(_NARROW) for value in values]
        marks = _possible_marks(narrow, decimal or ".,")
        if not marks:
            converted[j] = _words(positions, values)
        elif len(marks) == 1:
            votes.add(marks[0])
            converted[j] = _numbers(positions, narrow, marks[0])
        else:
            pending.append((j, positions, narrow))
    for j, positions, values in pending:
        converted[j] = _numbers(positions, values, _settle_mark(names[j], values, votes, sep))
    return converted


def _plain_decimals(column: np.ndarray) -> np.ndarray | None:
    """The quick way with measurements whose points can only be decimal ones."""
    telling = any("." in cell and not _NUMBER[","].fullmatch(cell) for cell in column[:100])
    if not telling or not _PLAIN.fullmatch("".join(column)):
        return None
    try:
        return np.array([float(cell or "nan") for cell in column])
    except ValueError:
        return None


def _possible_marks(values: list[str], marks: str) -> list[str]:
    """The decimal marks under which every value is a number."""
    numerals = [value for value in values if not _NO_NUMBER.fullmatch(value)]
    if values and not numerals:
        return []
    return [mark for mark in marks if all(map(_NUMBER[mark].fullmatch, numerals))]


def _settle_mark(name: str, values: list[str], votes: set[str], sep: str | None) -> str:
    if len(votes) == 1:
        return next(iter(votes))
    for value in values:
        if "," in value or (sep == ";" and "." in value[1:]):
            raise DataError(
                f"Column {quote(name)} holds {quote(value)}, whose mark may be decimal or may "
                "separate thousands. Give the decimal mark: decimal=',' or decimal='.'."
            )
    return "."


def _numbers(positions: np.ndarray, values: list[str], mark: str) -> np.ndarray:
    texts = ["nan" if _NO_NUMBER.fullmatch(v) else v.translate(_TO_PYTHON[mark]) for v in values]
    if positions.min() >= 0 and all(t.lstrip("-+").isdigit() and len(t) < 19 for t in texts):
        return np.array([int(text) for text in texts], np.int64)[positions]
    return np.array([*map(float, texts), np.nan])[positions]


def _words(positions: np.ndarray, values: list[str]) -> Any:
    if all(value.lower() in ("true", "false") for value in values):
        truths = pd.array([*(value.lower() == "true" for value in values), None], "boolean")
        return truths[positions] if positions.min() < 0 else truths[positions].to_numpy(bool)
    return np.array([*values, np.nan], object)[positions]
