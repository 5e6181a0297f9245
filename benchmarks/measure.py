"""Time and memory of a call."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")


def timed(call: Callable[[], Answer], repeats: int) -> tuple[float, Answer]:
    """The least of several times, and the call's answer."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return min(times), answer


def timed_for(call: Callable[[], Answer], budget: float = 1.0) -> tuple[float, Answer]:
    """As `timed`, repeating the call for about `budget` seconds."""
    first, answer = timed(call, 1)
    repeats = min(round(budget / first), 30)
    return (min(first, best_seconds(call, repeats)) if repeats else first), answer


def median_ratio(one: Callable[[], object], other: Callable[[], object], budget: float) -> float:
    """Of `one`'s time to `other`'s. They take turns, so that a change of pace affects both."""
    ratios, end = [], time.perf_counter() + budget
    while len(ratios) < 9 or time.perf_counter() < end:
        ratios.append(best_seconds(one, 1) / best_seconds(other, 1))
    return statistics.median(ratios)


def best_seconds(call: Callable[[], object], repeats: int = 5) -> float:
    return timed(call, repeats)[0]


def peak_megabytes() -> float:
    """The most memory that this process has held, the interpreter and the data included."""
    if sys.platform == "linux":
        # There ru_maxrss includes the peak of the parent process.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(function: Callable[..., Answer], *arguments: object) -> Answer:
    """Call a module's function where nothing else has used memory."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)
