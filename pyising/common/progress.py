"""A progress bar that costs nothing until the work has proved long."""

import time
from typing import Any

PATIENCE_SECONDS = 2.0


class Progress:
    """Counts steps. `show` True draws at once, False never, None once the work is long."""

    def __init__(
        self, label: str, show: bool | None, total: int | None = None, unit: str = "step"
    ) -> None:
        self._options = {"desc": label, "total": total, "unit": unit}
        wait = PATIENCE_SECONDS if show is None else 0.0 if show else float("inf")
        self._due = time.monotonic() + wait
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
        elif time.monotonic() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(initial=self._done, leave=False, **self._options)
