"""The stated size limits, checked before any large array is made."""

import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from pyising.errors import LimitError, warn

MAX_ROWS = 100_000_000
MAX_NODES = 20_000
MAX_COVARIATE_COLUMNS = 500
MAX_BYTES = 64 * 10**9


def fit_bytes(rows: int, nodes: int, columns: int = 0, profiles: int | None = None) -> int:
    """Roughly the most memory that a fit needs, as benchmarks/fit_memory.py measures it."""
    # Equal rows are merged, and then every node with an effect keeps eight numbers for each row.
    combinations = (rows if columns else 1) if profiles is None else profiles
    distinct = min(rows, combinations << min(nodes, 64))
    return _least_bytes(rows, nodes, columns) + 66 * distinct * nodes


def _least_bytes(rows: int, nodes: int, columns: int) -> int:
    return 6 * rows * nodes + 56 * rows * columns + 40 * nodes**2 * (1 + columns)


def warn_of_size(rows: int, nodes: int) -> None:
    """Without covariates, the need depends too much on the data for a refusal."""
    if (most := fit_bytes(rows, nodes)) > usable_bytes():
        warn(
            f"A fit of {rows:,} rows × {nodes:,} nodes may need up to {format_bytes(most)} of "
            f"memory, if most rows differ and most nodes have edges, and the limit is "
            f"{format_bytes(usable_bytes())}. If it runs out, keep fewer rows or columns."
        )


def check_size(
    rows: int, nodes: int, covariate_columns: int = 0, profiles: int | None = None
) -> None:
    """Raise LimitError if a fit of this size is over a stated limit or the machine's memory.

    `profiles` is how many combinations of values the covariates can take, if that is known.
    """
    needed = _least_bytes(rows, nodes, 0)
    if covariate_columns:
        needed = fit_bytes(rows, nodes, covariate_columns, profiles)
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
            owner = "container" if _container_bytes() < _machine_bytes() else "machine"
            limit = f"this {owner}'s {limit}"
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
    return min(MAX_BYTES, _machine_bytes(), _container_bytes())


@functools.cache
def _machine_bytes() -> int:
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        return MAX_BYTES
    return size if size > 0 else MAX_BYTES


@functools.cache
def _container_bytes(root: Path = Path("/")) -> int:
    """The least limit on this process's control group, which Docker, Kubernetes and Slurm set."""
    limits = [_text(file) for file in _limit_files(root)]
    return min((int(text) for text in limits if text.isdigit() and int(text)), default=MAX_BYTES)


def _limit_files(root: Path) -> Iterator[Path]:
    mount = root / "sys/fs/cgroup"
    # A line is "0::/group" in version 2, and "4:memory:/group" in version 1.
    lines = ["0::/", "0:memory:/", *_text(root / "proc/self/cgroup").splitlines()]
    for fields in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        group = PurePosixPath(fields[2].lstrip("/"))
        # A parent's limit binds too, and a container may see its own group as the root.
        for folder in (group, *group.parents):
            if not fields[1]:
                yield mount / folder / "memory.max"
            elif "memory" in fields[1].split(","):
                yield mount / fields[1] / folder / "memory.limit_in_bytes"


def _text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return ""


def format_bytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
