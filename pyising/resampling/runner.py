"""Runs the resamples of any plan on joblib."""

import secrets
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyising.common.checks import RUN_CHECKS, check_given, whole
from pyising.common.progress import Progress
from pyising.errors import ConvergenceWarning, LimitError, warn
from pyising.resampling.refits import Refit

#: Draws the resample of that number, and refits it.
Plan = Callable[[int, np.random.Generator, Progress], Refit]
#: Resamples a worker between looks at the results, on a back end that cannot stream them.
_ROUND = 16


@dataclass(frozen=True)
class Failure:
    kind: str
    message: str


@dataclass(frozen=True)
class Order:
    """The options that every analysis takes, checked."""

    n: int
    seed: int
    n_jobs: int | None
    progress: bool | None


@dataclass(frozen=True, eq=False)
class Run:
    #: By seed and number, in order. Resamples that a stop prevented are absent.
    outcomes: dict[tuple[int, int], Refit | Failure]
    #: How many resamples were asked of each seed.
    asked: dict[int, int]

    @property
    def refits(self) -> list[Refit]:
        return [outcome for outcome in self.outcomes.values() if isinstance(outcome, Refit)]

    @property
    def failures(self) -> list[Failure]:
        return [outcome for outcome in self.outcomes.values() if isinstance(outcome, Failure)]

    def joined(self, other: "Run") -> "Run":
        if shared := self.asked.keys() & other.asked.keys():
            raise ValueError(
                f"Both runs used random_state={min(shared)}, so they hold the same resamples. "
                "Run one of them again with another random_state."
            )
        outcomes, asked = self.outcomes | other.outcomes, self.asked | other.asked
        return Run(dict(sorted(outcomes.items())), dict(sorted(asked.items())))


def check_order(n: Any, n_jobs: Any, random_state: Any, progress: Any, fewest: int = 1) -> Order:
    options = {"n_jobs": n_jobs, "random_state": random_state, "progress": progress}
    given = check_given(RUN_CHECKS, options)
    seed = given.get("random_state", secrets.randbits(32))
    return Order(whole(fewest)("n", n), seed, given.get("n_jobs"), given.get("progress"))


def run(plan: Plan, order: Order, label: str) -> Run:
    """Run `order.n` resamples. Ctrl-C, or the death of a worker, keeps those that finished."""
    outcomes: dict[tuple[int, int], Refit | Failure] = {}
    leash = _Leash()
    stream = _stream(plan, order, leash)
    try:
        with Progress(label, order.progress, order.n, "resample") as bar:
            for number, outcome in stream:
                outcomes[order.seed, number] = outcome
                bar.advance()
    except (KeyboardInterrupt, BrokenExecutor) as stop:
        if not any(isinstance(outcome, Refit) for outcome in outcomes.values()):
            raise
        cause = "Interrupted" if isinstance(stop, KeyboardInterrupt) else "A worker died"
        stopped = (
            f"{cause} after {len(outcomes):,} of {order.n:,} resamples, which are kept. To add "
            "more, run again with another random_state and merge() the two results."
        )
    else:
        stopped = ""
    finally:
        leash.pulled = True
        with warnings.catch_warnings():
            # joblib would warn of the tasks that it cancels.
            warnings.simplefilter("ignore")
            stream.close()
    if stopped:
        warn(stopped, ConvergenceWarning)
    finished = Run(dict(sorted(outcomes.items())), {order.seed: order.n})
    if not finished.refits:
        first = finished.failures[0]
        error = LimitError if first.kind == LimitError.__name__ else RuntimeError
        raise error(f"Every refit failed. The first raised {first.kind}: {first.message}")
    return finished


class _Leash(Progress):
    """Estimators report each step here, which lets a run end the refits in its threads."""

    def __init__(self) -> None:
        super().__init__("", show=False)
        self.pulled = False

    def advance(self, steps: int = 1) -> None:
        if self.pulled:
            raise InterruptedError("the run was stopped")


def _attempt(plan: Plan, seed: int, number: int, leash: _Leash) -> tuple[int, Refit | Failure]:
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    try:
        return number, plan(number, rng, leash)
    except Exception as error:
        # One resample must not cost the user the others. The result reports the cause.
        return number, Failure(type(error).__name__, str(error))


def _stream(
    plan: Plan, order: Order, leash: _Leash
) -> Generator[tuple[int, Refit | Failure], None, None]:
    """Outcomes as they finish."""
    import joblib

    # Threads share the data and start at once, and the kernels release the GIL. Asking joblib
    # for them would override these two settings of the user's, so they are read first.
    with joblib.parallel_config() as config:
        prefer = config["prefer"] if isinstance(config["prefer"], str) else "threads"
    backend, configured = joblib.parallel.get_active_backend()
    options = {"n_jobs": order.n_jobs or configured, "prefer": prefer}

    def tasks(numbers: range) -> Any:
        return (joblib.delayed(_attempt)(plan, order.seed, number, leash) for number in numbers)

    numbers = range(order.n)
    if backend.supports_return_generator or isinstance(backend, joblib.parallel.SequentialBackend):
        yield from joblib.Parallel(**options, return_as="generator_unordered")(tasks(numbers))
        return
    step = _ROUND * joblib.effective_n_jobs(options["n_jobs"])
    with joblib.Parallel(**options) as parallel:
        for start in numbers[::step]:
            yield from parallel(tasks(numbers[start : start + step]))
