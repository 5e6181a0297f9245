"""What the results of refitting share: their networks, counts of trouble, and the report."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.arrays import Ints
from pyising.common.labels import matrix_frame, node_index
from pyising.common.names import counted, listing, quote
from pyising.common.summary import Summary
from pyising.errors import warn
from pyising.graph.centrality import chosen_indices
from pyising.resampling.networks import Networks
from pyising.resampling.run_result import RunResult


class Resampled(RunResult):
    """The refits of one analysis. It holds no rows of the data."""

    _warns_of_degenerate = True

    @property
    def n_unconverged(self) -> int:
        """The number of resamples whose refit stopped short of its tolerance. They are kept."""
        return sum(not refit.converged for refit in self._run.refits)

    @property
    def degenerate(self) -> pd.Series:
        """In how many resamples each column was degenerate, for the columns that ever were.

        A node is degenerate when it is constant, or for `isingfit` has a value that occurs only
        once, and then has no edges. A covariate column is when it is constant.
        """
        return self._degenerate()

    @cached_property
    def _networks(self) -> list[Networks]:
        """For each network of a refit, that network in all refits."""
        by_place = zip(*(refit.networks for refit in self._run.refits), strict=True)
        return [Networks(entries, self._subject.size, self._progress) for entries in by_place]

    @cached_property
    def _fitted(self) -> Networks:
        return Networks(self._subject.networks, self._subject.size)

    def _indices(self, indices: Any, communities: Any) -> tuple[tuple[str, ...], Ints | None]:
        """The centrality indices asked for, and the one grouping that serves every refit."""
        sizes = np.abs(list(self._fitted.matrices())).mean(axis=0)
        return chosen_indices(matrix_frame(sizes, self._subject.nodes), indices, communities)

    def _by_node(self, index: str, columns: Mapping[str, Any]) -> pd.DataFrame:
        return pd.DataFrame({"node": node_index(self._subject.nodes), "measure": index, **columns})

    def _degenerate(self, only_new: bool = False) -> pd.Series:
        """`only_new` leaves out the nodes that were degenerate in the fit itself."""
        counts = np.sum([refit.degenerate for refit in self._run.refits], axis=0)
        if only_new:
            counts[np.flatnonzero(self._subject.degenerate)] = 0
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        names = node_index(self._subject.watched, "column")
        return pd.Series(counts[order], names[order], name="resamples")

    def _check_loaded(self) -> None:
        super()._check_loaded()
        if not self.n or len(self._networks) != self._networks_per_refit():
            raise ValueError("its resamples do not have the networks that they should")

    def _networks_per_refit(self) -> int:
        return len(self._subject.networks)

    def _announce(self) -> None:
        super()._announce()
        # The fit has already warned of its own.
        if self._warns_of_degenerate and len(counts := self._degenerate(only_new=True)):
            columns = listing(f"{quote(name)} in {count:,}" for name, count in counts.items())
            warn(
                f"Of {counted(self.n, self._noun)}, some had a degenerate column, which varied "
                f"too little to have edges or effects: {columns}. See the result's degenerate."
            )

    def _troubles(self) -> list[str]:
        texts = super()._troubles()
        if self.n_unconverged:
            texts.append(
                f"In {counted(self.n_unconverged, self._noun)} the refit stopped short of "
                "convergence, and was kept as it stood. Raise the fit's max_iter or tol."
            )
        return texts

    def _report(
        self,
        title: str,
        facts: Mapping[str, object],
        tables: Mapping[str, pd.DataFrame],
        notes: Sequence[str],
        max_rows: int | None,
    ) -> Summary:
        run, subject = self._run, self._subject
        tables, notes = dict(tables), [*notes, *subject.notes, *self._troubles()]
        degenerate = self.degenerate
        heading = {
            **subject.facts,
            f"{self._noun.capitalize()}s": (
                f"{self._tally()}, {self.n_unconverged:,} did not converge"
            ),
            "Degenerate columns": f"{len(degenerate):,}, listed below"
            if len(degenerate)
            else "none",
            "random_state": ", ".join(map(str, run.asked)),
        }
        if len(degenerate):
            caption = "Degenerate columns, which varied too little to have edges or effects"
            tables[caption] = degenerate.to_frame(f"{self._noun}s").assign(
                share=degenerate / self.n
            )
        if separated := sum(refit.separated for refit in run.refits):
            notes.append(
                f"In {counted(separated, self._noun)} a coefficient was separated: those rows do "
                "not bound it, so its size comes from the penalty or the guard that held it."
            )
        return Summary(title, {**heading, **facts}, tables, notes, max_rows=max_rows)
