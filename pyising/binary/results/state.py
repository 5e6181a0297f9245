"""Everything that an Ising fit is, as one frozen value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from pyising.binary.estimation.outcome import Estimate
from pyising.binary.estimation.settings import Settings
from pyising.binary.model import scores
from pyising.binary.options.request import Request
from pyising.binary.results.errors import standard_errors
from pyising.common.arrays import Floats
from pyising.data.design import Design, RowCounts
from pyising.data.encoding import Encoding
from pyising.errors import DataError
from pyising.graph.network import Network

_Measure = TypeVar("_Measure")


def _measured(compute: Callable[[Any], _Measure]) -> "cached_property[_Measure]":
    """A property that is computed from the rows on first use, unless a saved file gave it."""
    name = compute.__name__
    return cached_property(
        lambda state: state.saved[name] if name in state.saved else compute(state)
    )


@dataclass(frozen=True, eq=False)
class State:
    """Tables, summaries, pictures, saved files and refits are all functions of this."""

    request: Request
    settings: Settings
    encoding: Encoding
    estimate: Estimate
    #: None for a fit that was saved without its rows.
    design: Design | None
    saved: Mapping[str, Any] = field(default_factory=dict)

    def rows(self, purpose: str = "This") -> Design:
        if self.design is None:
            raise DataError(
                f"{purpose} needs the fit's rows, but it was saved without them. "
                "Save the original fit with save(path, data=True), or fit it again."
            )
        return self.design

    @property
    def network(self) -> Network:
        return self.estimate.network

    @cached_property
    def edges(self) -> Network:
        """The non-zero couplings at the covariates' means."""
        return self.network.edges_at(self.means)

    @_measured
    def counts(self) -> RowCounts:
        return self.rows().counts()

    @_measured
    def means(self) -> Floats:
        return self.rows().means(self.network.origin)

    @_measured
    def errors(self) -> Floats:
        return standard_errors(self.rows(), self.settings, self.estimate, self.edges)

    @_measured
    def accuracy(self) -> Floats:
        return scores.accuracy(self.network, self.rows().sample, self.settings.memory_limit)

    @_measured
    def rates(self) -> Floats | None:
        """None unless intercepts were kept through a join, or if a file lacks rates and rows."""
        settings = self.settings
        if settings.method != "nodewise" or not settings.intercept or self.design is None:
            return None
        sample = self.design.sample
        return scores.rates(self.network, sample, settings.memory_limit, settings.min_sum)
