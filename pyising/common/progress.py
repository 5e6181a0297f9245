"""A report of progress that costs nothing until the work has proved long."""

import sys
import time
from datetime import timedelta
from typing import Any

PATIENCE_SECONDS = 2.0
#: A log gets a line at each of this many parts of a known total.
_PARTS = 4
#: Without a total, it gets one whenever the time taken has grown by this factor.
_GROWTH = 4


class Progress:
    """Counts steps. `show` True reports at once, False never, None once the work is long."""

    def __init__(
        self, label: str, show: bool | None, total: int | None = None, unit: str = "step"
    ) -> None:
        self._label, self._total, self._unit = label, total, unit
        wait = PATIENCE_SECONDS if show is None else 0.0 if show else float("inf")
        self._start = time.monotonic()
        self._due = self._start + wait
        self._done = 0
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._bar is not None:
            self._bar.update(steps)
        elif time.monotonic() >= self._due and sys.stderr is not None:
            self._bar = self._open()

    def _open(self) -> Any:
        if not _can_redraw():
            return _Lines(self._label, self._total, self._unit, self._done, self._start)
        from tqdm import tqdm

        options = {"desc": self._label, "total": self._total, "unit": self._unit}
        return tqdm(initial=self._done, leave=False, **options)


def _can_redraw() -> bool:
    """Whether a person is watching a terminal or a notebook, where a line can be overwritten."""
    if getattr(sys.stderr, "isatty", bool)():
        return True
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or type(sys.stderr).__module__.startswith("marimo")


class _Lines:
    """A few whole lines in place of a bar, for a file or a pipe, which would keep every redraw."""

    def __init__(self, label: str, total: int | None, unit: str, done: int, start: float) -> None:
        self._label, self._total, self._unit = label, total, unit
        self._done, self._start = done, start
        self._write()

    def update(self, steps: int) -> None:
        self._done += steps
        if self._total:
            is_due = _PARTS * self._done // self._total > _PARTS * self._written // self._total
        else:
            is_due = time.monotonic() >= self._due
        if is_due:
            self._write()

    def close(self) -> None:
        if self._done > self._written:
            self._write(closing=True)

    def _write(self, closing: bool = False) -> None:
        done, total, taken = self._done, self._total, time.monotonic() - self._start
        self._written, self._due = done, self._start + _GROWTH * max(taken, PATIENCE_SECONDS)
        count = f"{done:,} of {total:,}" if total else f"{done:,}"
        line = f"{self._label}: {count} {self._unit}{'s' * ((total or done) != 1)}"
        line += f" in {_clock(taken)}"
        # One step is too few to go by, since it pays for imports and for starting the workers.
        if total and 1 < done < total and not closing:
            line += f", about {_clock(taken * (total - done) / done)} left"
        print(line, file=sys.stderr, flush=True)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds))).removeprefix("0:")
