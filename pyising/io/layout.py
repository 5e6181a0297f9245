"""Finding the table among a sheet's rows: its title, header, row names and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyising.common.names import counted, listing, quote
from pyising.data.values import MISSING_SPELLINGS
from pyising.errors import DataError, warn
from pyising.io.cells import convert_columns

#: A line's number and its cells, of which at least one is not blank.
Row = tuple[int, list[str]]
_BLANKS = MISSING_SPELLINGS | {"-"}
_SAMPLE_ROWS = 200
#: Qualtrics, for one, writes two more rows of labels under the names.
_MOST_HEADER_ROWS = 3
#: A line of dashes under the header, as a rule or for "no unit".
_RULE = re.compile(r"[-=:\s]*")
_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average|summe|gesamt|totaal|totale", re.I)
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.I)


def build_table(
    rows: list[Row], header: int | bool | None, decimal: str | None, sep: str | None
) -> pd.DataFrame:
    """The frame in `rows`. `header` is the names' line, False for none, or None to find out."""
    if not rows:
        raise DataError("The file is empty.")
    names, body = _split_header(rows, header)
    signs = any("+" in cells for _, cells in body[:_SAMPLE_ROWS])
    if body and not signs and _RULE.fullmatch("".join(body[0][1])):
        body = body[1:]
    if not body:
        raise DataError("The file has column names but no rows.")
    width = _usual_width(body)
    body = _without_extras(body, names, width)
    grid = np.empty((len(body), width), object)
    for position, (line, cells) in enumerate(body):
        if len(cells) < width or any(map(str.strip, cells[width:])):
            raise _ragged(line, len(cells), width)
        grid[position] = cells[:width]

    if _ends_with_totals(grid):
        warn(f"Skipped line {body[-1][0]}, which holds totals and not a case.")
        grid = grid[:-1]
    names = _fit_names(names, grid, body[0][0])
    kept = [j for j in range(width) if names[j] or _has_values(grid[:, j])]
    labels = [names[j] or f"V{j + 1}" for j in kept]
    columns = convert_columns([grid[:, j] for j in kept], labels, decimal, sep)
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(labels, axis=1)
    # R and pandas leave the row names' column without a name.
    if kept[0] == 0 and names[0] in ("", "Unnamed: 0") and any(names[1:]):
        index = pd.Index(columns[0])
        if index.is_unique and not index.hasnans:
            return frame.iloc[:, 1:].set_axis(index, axis=0)
    return frame


def _split_header(rows: list[Row], header: int | bool | None) -> tuple[list[str] | None, list[Row]]:
    if header is not None and not isinstance(header, bool):
        lines = [line for line, _ in rows]
        if header not in lines:
            raise DataError(
                f"header={quote(header)} is not a line that holds anything. Lines count from 1; "
                "pass header=False if the file has no column names."
            )
        return _tidy(rows[lines.index(header)][1]), rows[lines.index(header) + 1 :]
    rows = rows[_title_length(rows) :]
    if header is False:
        return None, rows
    sample = [_tidy(cells) for _, cells in rows[:_SAMPLE_ROWS]]
    if header is None and _is_data(sample[0], sample[1:]):
        warn(
            f"Line {rows[0][0]} looks like data, so the columns are named V1, V2 and so on. Pass "
            f"header={rows[0][0]} if it holds their names, or header=False to confirm."
        )
        return None, rows
    depth = 1
    while depth < min(_MOST_HEADER_ROWS, len(sample)) and _is_labels(sample, depth):
        depth += 1
    # Group names above the column names repeat, or leave blanks.
    best = max(range(depth), key=lambda row: len(set(sample[row]) - {""}))
    if depth > 1:
        others = listing(str(rows[row][0]) for row in range(depth) if row != best)
        warn(
            f"The header has {depth} rows. The column names are taken from line {rows[best][0]}, "
            f"and the labels on line {others} are skipped."
        )
    return sample[best], rows[depth:]


def _tidy(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in cells]


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows[:_SAMPLE_ROWS])
    return max(widths, key=lambda width: (width > 1, widths[width], width))


def _title_length(rows: list[Row]) -> int:
    """How many rows come before the first that fills more than half of the table's width."""
    width = _usual_width(rows)
    sample = [_tidy(cells) for _, cells in rows[:_SAMPLE_ROWS]]
    used = len({j for cells in sample if len(cells) == width for j, c in enumerate(cells) if c})
    for position, cells in enumerate(sample[:-1]):
        filled = [cell for cell in cells if cell]
        fits = len(cells) >= width - 1 and not any(cells[width:])
        if (fits and 2 * len(filled) > used) or all(map(_NUMERAL.fullmatch, filled)):
            return position
    return 0


def _below(cells: Sequence[str], rows: Sequence[Sequence[str]]) -> list[tuple[str, set[str]]]:
    """Each filled cell of a row, with the filled cells under it."""
    rows = [row for row in rows if len(row) == len(cells)]
    return [
        (cell, {row[j] for row in rows if row[j].lower() not in _BLANKS})
        for j, cell in enumerate(cells)
        if cell.lower() not in _BLANKS
    ]


def _is_data(cells: list[str], rows: Sequence[Sequence[str]]) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) > 2 and filled in ([str(j + k) for j in range(len(filled))] for k in (0, 1)):
        return False
    if not any(map(_NUMERAL.fullmatch, filled)) and len(set(filled)) == len(cells):
        rows = [row for row in rows if row != cells]  # Joined files repeat their header.
    columns = _below(cells, rows)
    like_the_rest = sum(
        cell in below or bool(_NUMERAL.fullmatch(cell) and (not cell.isdigit() or len(below) > 2))
        for cell, below in columns
    )
    return 2 * like_the_rest > len(columns)


def _is_labels(sample: list[list[str]], row: int) -> bool:
    """Whether a row has words above columns that are otherwise numbers or answers."""
    columns = _below(sample[row], sample[row + 1 :])
    verdicts = []
    for cell, below in columns:
        words = sum(not _NUMERAL.fullmatch(value) for value in below)
        if below and (words < min(len(below), _MOST_HEADER_ROWS) or len(sample) > 10 * len(below)):
            verdicts.append(cell not in below and not _NUMERAL.fullmatch(cell))
    numerals = any(_NUMERAL.fullmatch(cell) for cell, _ in columns)
    return not numerals and len(verdicts) > 1 and sum(verdicts) > 0.8 * len(verdicts)


def _without_extras(body: list[Row], names: list[str] | None, width: int) -> list[Row]:
    """The body without a footnote, and without the header again where files were joined."""
    end = len(body)
    while end > 1 and width > 2 and _is_note(body[end - 1][1], body[:_SAMPLE_ROWS]):
        end -= 1
    if end < len(body):
        line, cells = body[end]
        warn(f"Skipped the note under the table, from line {line}: {quote(cells[0])}.")
    if names is None or _NUMERAL.fullmatch(names[0]):
        return body[:end]
    rows = [row for row in body[:end] if row[1][0] != names[0] or _tidy(row[1]) != names]
    if len(rows) < end:
        warn(f"Skipped {counted(end - len(rows), 'repeat')} of the header among the rows.")
    if not rows:
        raise DataError("The file has column names but no rows.")
    return rows


def _is_note(cells: list[str], sample: Sequence[Row]) -> bool:
    text = cells[0].strip()
    if any(map(str.strip, cells[1:])) or _NUMERAL.fullmatch(text):
        return False
    numeric = sum(bool(_NUMERAL.fullmatch(row[0].strip())) for _, row in sample) > len(sample) / 2
    return text.lower() not in _BLANKS and (len(cells) == 1 or numeric)


def _ends_with_totals(grid: np.ndarray) -> bool:
    """Whether the last row is labelled as a total, or is the sum of the rows above it."""
    last = [cell.strip() for cell in grid[-1]]
    for j, cell in enumerate(last):
        if _TOTAL.fullmatch(cell.rstrip(":")) and len(grid) > 2:
            return cell not in grid[:-1, j]
    numerals = [j for j, cell in enumerate(last) if _NUMERAL.fullmatch(cell)]
    # A rare item's single case can sum by chance, so ones and zeros prove nothing.
    telling = [j for j in numerals if last[j] not in ("0", "1", "-1", "2")]
    if len(grid) < 5 or len(telling) < 2:
        return False

    def is_sum(j: int) -> bool:
        numbers = pd.to_numeric(pd.Series(grid[:, j]).str.replace(",", "."), errors="coerce")
        return bool(np.isclose(numbers[:-1].sum(), numbers.iloc[-1], rtol=1e-3, atol=0))

    return all(map(is_sum, telling))


def _fit_names(names: list[str] | None, grid: np.ndarray, first_line: int) -> list[str]:
    """One name a column, blank where there is none."""
    width = grid.shape[1]
    if names is None:
        return [""] * width
    if len(names) == width - 1 and _has_values(grid[:, -1]):
        if len(set(grid[:, 0])) == len(grid):  # R's write.table leaves out the corner.
            return ["", *names]
    elif not any(names[width:]) and not _has_values(grid[:, len(names) :].ravel()):
        return (names + [""] * width)[:width]
    raise _ragged(first_line, width, len(names), "the header has")


def _has_values(cells: np.ndarray) -> bool:
    return any(map(str.strip, cells))


def _ragged(line: int, found: int, width: int, others: str = "the others have") -> DataError:
    cause = "Put quotes round any value that holds the separator, such as a decimal comma"
    if found < width:
        cause = "Complete or remove the line, and check that the file was not cut short"
    return DataError(
        f"Line {line} has {counted(found, 'field')}, but {others} {width}. {cause}. "
        "If the layout was misjudged, give sep= or header=."
    )
