"""The stated size limits, checked before any large array is made."""

import functools
import os

from pyising.errors import LimitError

MAX_ROWS = 100_000_000
MAX_NODES = 20_000
MAX_COVARIATE_COLUMNS = 500
MAX_BYTES = 64 * 10**9


def _fit_bytes(rows: int, nodes: int, covariate_columns: int = 0) -> int:
    """Roughly the memory that a fit needs."""
    return 6 * rows * nodes + 8 * rows * covariate_columns + 40 * nodes**2 * (1 + covariate_columns)


def check_size(rows: int, nodes: int, covariate_columns: int = 0) -> None:
    """Raise LimitError if a fit of this size is over a stated limit or the machine's memory."""
    needed = _fit_bytes(rows, nodes, covariate_columns)
    if nodes > MAX_NODES:
        limit = f"{MAX_NODES:,} nodes"
        remedy = "Keep fewer columns, or transpose the table if its rows are the variables."
    elif rows > MAX_ROWS:
        limit = f"{MAX_ROWS:,} rows"
        remedy = "Collapse equal rows and pass their counts as weights=."
    elif covariate_columns > MAX_COVARIATE_COLUMNS:
        limit = f"{MAX_COVARIATE_COLUMNS:,} covariate columns"
        remedy = "Use fewer terms, or merge the levels of categorical covariates."
    elif needed > usable_bytes():
        limit = format_bytes(usable_bytes())
        if usable_bytes() < MAX_BYTES:
            limit = f"this machine's {limit}"
        remedy = "Keep fewer columns, or collapse equal rows and pass their counts as weights=."
    else:
        return
    terms = f" × {covariate_columns:,} covariate columns" if covariate_columns else ""
    raise LimitError(
        f"A fit of {rows:,} rows × {nodes:,} nodes{terms} would need about "
        f"{format_bytes(needed)} of memory, and the limit is {limit}. {remedy}"
    )


def usable_bytes() -> int:
    """The memory that one fit may take."""
    return min(MAX_BYTES, _machine_bytes())


@functools.cache
def _machine_bytes() -> int:
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        return MAX_BYTES
    return size if size > 0 else MAX_BYTES


def format_bytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
