"""From text to rows of cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from pyising.common.names import quote
from pyising.errors import DataError
from pyising.io.layout import Row

#: In order of preference. A comma comes late because it is also a decimal mark.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_ROWS = 200
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ \t]*(?=[\r\n])', re.I)


def split_rows(text: str, sep: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, with their line numbers, and the separator."""
    if declared := _SEPARATOR_LINE.match(text):
        text, sep = text[declared.end() :], sep or declared.group(1)
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        raise DataError(f"sep= takes one character, such as ';' or '\\t', not {quote(sep)}.")
    sep = sep or _find_separator(text[: 1 << 22])
    return list(_rows(text, sep)), sep


def _rows(text: str, sep: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if sep == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An open quote swallows the lines after it, separators and all.
            if reader.line_num > line and any(_holds_rows(cell, sep) for cell in cells):
                raise csv.Error
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"Line {line} opens a quotation mark that is not closed. Close or remove it."
        ) from None


def _holds_rows(cell: str, sep: str) -> bool:
    """Whether a later line of a quoted cell reads as delimited numbers."""
    numbers = rf"\n[^\n]*\d{re.escape(sep)}-?\d+{re.escape(sep)}"
    return sep != " " and re.search(numbers, cell) is not None


def _find_separator(text: str) -> str:
    """The separator that gives most rows the same number of cells."""
    scores = {}
    for sep in filter(text.__contains__, _SEPARATORS):
        widths: Counter[int] = Counter()
        try:
            for _, cells in itertools.islice(_rows(text, sep), _SAMPLE_ROWS):
                widths[len(cells)] += 1
        except DataError:
            pass  # The full reading reports it, if this is the separator.
        agreeing = max((count for width, count in widths.items() if width > 1), default=0)
        # Spaces also occur inside cells, so they must be clearly better.
        scores[sep] = agreeing / (2 if sep == " " else 1)
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","
