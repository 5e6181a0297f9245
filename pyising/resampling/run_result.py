"""What the result of any run on the runner has: its failures, `merge` and `save`."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import pandas as pd

from pyising.common.checks import Check
from pyising.common.names import counted, listing
from pyising.errors import ConvergenceWarning, warn
from pyising.io.archive import Archive, FilePath, reader
from pyising.resampling.runner import Run
from pyising.resampling.storage import restore_run, save_run
from pyising.resampling.subject import Subject

Same = TypeVar("Same", bound="RunResult")


class RunResult:
    """A subject, a run and its options are all that a result is, and all that is saved."""

    #: What one resample is called.
    _noun = "resample"
    #: The kind of its saved file, which is the class's name without "Result".
    _kind: ClassVar[str]
    #: Checks of the options, for those that come from a file.
    _checks: ClassVar[Mapping[str, Check]] = {}

    def __init_subclass__(cls) -> None:
        # A user's subclass is saved as the class that it extends.
        if cls.__module__.startswith("pyising.") and cls.__name__.endswith("Result"):
            name = cls.__name__.removesuffix("Result")
            cls._kind = re.sub("(?<=.)(?=[A-Z])", "_", name).lower()
            reader(cls._kind)(cls._restore)

    def __init__(
        self,
        subject: Subject,
        run: Run,
        options: dict[str, Any],
        progress: bool | None,
        *,
        announce: bool = False,
    ) -> None:
        self._subject, self._run, self._options, self._progress = subject, run, options, progress
        if announce:
            self._announce()

    def __repr__(self) -> str:
        failed = f", {self.n_failed:,} failed" if self.n_failed else ""
        return f"<{type(self).__name__}: {counted(self.n, self._noun)}{failed}; {self._gist()}>"

    @property
    def n(self) -> int:
        """The number of resamples that gave a network, on which the results rest."""
        return len(self._run.refits)

    @property
    def n_failed(self) -> int:
        """The number of resamples whose refit raised an error. `failures` says why."""
        return len(self._run.failures)

    @property
    def failures(self) -> pd.DataFrame:
        """One row per kind of error: ``error, count, message``, the message being the first."""
        failures = self._run.failures
        first = {failure.kind: failure.message for failure in reversed(failures)}
        counts = Counter(failure.kind for failure in failures).most_common()
        rows = [(kind, count, first[kind]) for kind, count in counts]
        return pd.DataFrame(rows, columns=["error", "count", "message"])

    def merge(self: Same, other: Same) -> Same:
        """Pool two runs of the same analysis of the same fit, made with different seeds.

        Parameters
        ----------
        other : same type as this result
            A run with the same options, apart from `n`, `n_jobs` and `random_state`.

        Returns
        -------
        same type as this result
            A new result that rests on the resamples of both.

        Examples
        --------
        >>> import pyising
        >>> fit = pyising.isingfit(pyising.datasets.load_nhanes().dropna().iloc[:, :5])
        >>> first = pyising.bootstrap(fit, n=20, random_state=1)
        >>> first.merge(pyising.bootstrap(fit, n=30, random_state=2)).n
        50
        """
        if type(other) is not type(self):
            raise TypeError(
                f"A {type(self).__name__} merges only with another, not with an object of type "
                f"{type(other).__name__}."
            )
        differing = [name for name, value in self._options.items() if value != other._options[name]]
        if differing:
            raise ValueError(
                f"The runs differ in {listing(differing)}, so they cannot be merged. "
                "Run both with the same options, apart from n, n_jobs and random_state."
            )
        if other._subject.fingerprint != self._subject.fingerprint:
            raise ValueError(
                "The runs are of different fits: their rows, weights, nodes or options are not "
                "the same. Only runs of one fit can be merged."
            )
        run = self._run.joined(other._run)
        return type(self)(self._subject, run, self._options, self._progress)

    def save(self, path: FilePath) -> None:
        """Write the result to one file, from which `load` restores it whole.

        The file holds no rows of the data. A loaded result can be merged.

        Parameters
        ----------
        path : str or path
            A file that is already there is replaced only once the new one is whole.

        Examples
        --------
        >>> import pathlib, tempfile, pyising
        >>> fit = pyising.isingfit(pyising.datasets.load_nhanes().dropna().iloc[:, :5])
        >>> boot = pyising.bootstrap(fit, n=20, random_state=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     boot.save(path := pathlib.Path(folder, "boot.pyising"))
        ...     pyising.load(path).edges.equals(boot.edges)
        True
        """
        save_run(path, self._kind, self._subject, self._run, self._options)

    @classmethod
    def _restore(cls: type[Same], archive: Archive) -> Same:
        result = cls(*restore_run(archive), None)
        result._check_loaded()
        return result

    def _check_loaded(self) -> None:
        """Raise if what a file gave does not suit this analysis."""
        for name, check in self._checks.items():
            check(name, self._options[name])

    def _tally(self) -> str:
        asked = sum(self._run.asked.values())
        cut = f" (stopped short of {asked:,})" if len(self._run.outcomes) < asked else ""
        return f"{self.n:,} used{cut}, {self.n_failed:,} failed"

    def _troubles(self) -> list[str]:
        return [
            f"{counted(count, self._noun)} failed with {error}. The first: {message}"
            for error, count, message in self.failures.itertuples(index=False)
        ]

    def _announce(self) -> None:
        """Warn of the trouble that the summary details, when a run has just finished."""
        for text in self._troubles():
            warn(text, ConvergenceWarning)

    def _gist(self) -> str:
        raise NotImplementedError
