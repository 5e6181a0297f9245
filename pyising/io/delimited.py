"""From text to rows of cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from pyising.common.names import quote
from pyising.errors import DataError
from pyising.io.header import Row, is_filled

#: In order of preference. A comma comes late because it is also a decimal mark.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_ROWS = 200
_LINE = re.compile(r".*\n|.+")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ \t]*(?=[\r\n])', re.I)


def find_separator(text: str, sep: str | None) -> tuple[str, str]:
    """The text with plain line ends and without Excel's sep= line, and its separator."""
    if declared := _SEPARATOR_LINE.match(text):
        text, sep = text[declared.end() :], sep or declared.group(1)
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        raise DataError(f"sep= takes one character, such as ';' or '\\t', not {quote(sep)}.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text, sep or _likeliest_separator(text[: 1 << 21])


def iter_rows(text: str, sep: str) -> Iterator[Row]:
    """The rows, blank ones too, with their line numbers."""
    finished = False

    def lines() -> Iterable[str]:
        nonlocal finished
        for found in _LINE.finditer(text):
            yield found[0].strip() + "\n" if sep == " " else found[0]
        finished = True

    # The limit is shared by the whole program, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    reader = csv.reader(lines(), delimiter=sep, skipinitialspace=True)
    line = 1
    for cells in reader:
        # An open quote swallows the lines after it, separators and all.
        several = reader.line_num > line
        if several and (finished or any(holds_rows(cell, sep, len(cells)) for cell in cells)):
            raise DataError(
                f"Line {line} opens a quotation mark that is not closed. Close or remove it."
            )
        if cells:
            yield line, cells
        line = reader.line_num + 1


def holds_rows(cell: str, sep: str, width: int) -> bool:
    """Whether the later lines of a quoted cell read as delimited numbers, or as whole rows."""
    if sep == " " or "\n" not in cell:
        return False
    inner = cell.split("\n")[1:-1]
    if width > 2 and inner and all(s.count(sep) == width - 1 and sep + " " not in s for s in inner):
        return True
    return re.search(rf"\n[^\n]*\d{re.escape(sep)}-?\d+{re.escape(sep)}", cell) is not None


def _likeliest_separator(text: str) -> str:
    """The separator that gives most rows the same number of cells."""
    scores = {}
    for sep in filter(text.__contains__, _SEPARATORS):
        widths: Counter[int] = Counter()
        try:
            filled = (cells for _, cells in iter_rows(text, sep) if is_filled(cells))
            for cells in itertools.islice(filled, _SAMPLE_ROWS):
                widths[len(cells)] += 1
        except DataError:
            pass  # The full reading reports it, if this is the separator.
        agreeing = max((count for width, count in widths.items() if width > 1), default=0)
        # Spaces also occur inside cells, so they must be clearly better.
        scores[sep] = agreeing / (2 if sep == " " else 1)
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","
