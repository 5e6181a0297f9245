"""One refit, cut down to what resampling keeps of it."""

from dataclasses import dataclass, replace

import numpy as np

from pyising.common.arrays import Flags, Floats, Ints
from pyising.common.progress import Progress
from pyising.data.sample import Sample
from pyising.graph.network import Network
from pyising.resampling.networks import Entries, pack
from pyising.resampling.protocol import Procedure


@dataclass(frozen=True, eq=False)
class Refit:
    #: One network; or one per group in a comparison, or one per value of λ on a grid.
    networks: tuple[Entries, ...]
    #: One flag per node, then one for each covariate column and each factor's reference level.
    degenerate: Flags
    converged: bool
    separated: bool = False
    #: Nodes × scores, where the couplings were read. With them, a network is a whole model.
    thresholds: Floats | None = None
    #: Numbers that the plan computed from the network.
    measures: Floats | None = None

    def beside(self, other: "Refit") -> "Refit":
        return Refit(
            self.networks + other.networks,
            self.degenerate | other.degenerate,
            self.converged and other.converged,
            self.separated or other.separated,
        )


@dataclass(frozen=True, eq=False)
class Refitter:
    procedure: Procedure
    #: The covariate values at which couplings are read. None keeps the penalised constants.
    at: Floats | None
    #: The columns of z of each factor with more than two levels.
    factors: tuple[Ints, ...]

    def __call__(self, sample: Sample, rng: np.random.Generator, progress: Progress) -> Refit:
        found = self.procedure(sample, int(rng.integers(2**32)), progress)
        return Refit(
            tuple(entries_of(network, self.at) for network in found.networks),
            np.concatenate([found.degenerate, self._constant_covariates(sample)]),
            bool(found.converged),
            any(network.separated.any() for network in found.networks),
            thresholds_of(found.networks[0], found.thresholds, self.at),
        )

    def _constant_covariates(self, sample: Sample) -> Flags:
        if not sample.z.shape[1]:
            return np.zeros(0, bool)
        z = sample.z[sample.weights > 0]
        lost_reference = [z[:, columns].any(axis=1).all() for columns in self.factors]
        return np.append(np.ptp(z, axis=0) == 0, np.array(lost_reference, bool))


def entries_of(network: Network, at: Floats | None) -> Entries:
    """The couplings, at the covariate values `at` if given, and the covariates' effects."""
    parts = [network]
    if at is not None and len(at):
        parts = [network.edges_at(at), network.select(network.term > 0)]
    size = len(network.intercepts)
    keys = np.concatenate([pack(part.term, part.first, part.second, size) for part in parts])
    return Entries(keys, np.concatenate([part.value for part in parts]))


def thresholds_of(network: Network, table: Floats | None, at: Floats | None) -> Floats | None:
    """Nodes × scores at the covariate values `at`. Without a `table`, the items are binary."""
    if at is None:
        return None
    zeros = np.zeros(len(network.intercepts))
    if table is None:
        table = np.column_stack([zeros, network.intercepts])
    shifts = replace(network, intercepts=zeros).thresholds(at)
    return table + np.outer(shifts, np.arange(table.shape[1]))
