"""From columns of text to numbers, booleans and words."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyising.errors import DataError
from pyising.inputs.names import quote
from pyising.inputs.values import distinct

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
    found = []
    for column in columns:
        positions, values = distinct(pd.Series(column, dtype=object), dash)
        narrow = [value if value.isascii() else value.translate(_NARROW) for value in values]
        numerals = [value for value in narrow if not _NO_NUMBER.fullmatch(value)]
        marks = [
            mark
            for mark in decimal or ".,"
            if (numerals or not values) and all(map(_NUMBER[mark].fullmatch, numerals))
        ]
        found.append((positions.astype(np.int32), narrow if marks else values, marks))
    votes = {marks[0] for _, _, marks in found if len(marks) == 1}

    converted = []
    for name, (positions, values, marks) in zip(names, found, strict=True):
        if not marks:
            converted.append(_words(positions, values))
            continue
        mark = marks[0] if len(marks) == 1 else _settle_mark(name, values, votes, sep)
        converted.append(_numbers(positions, values, mark))
    return converted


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
