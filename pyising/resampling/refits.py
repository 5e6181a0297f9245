"""One refit, cut down to what resampling keeps of it."""

from dataclasses import dataclass, replace

import numpy as np

from pyising.binary.estimation.criteria import HELD_OUT
from pyising.binary.estimation.fit import estimate
from pyising.binary.estimation.rules import symmetrise
from pyising.binary.estimation.settings import Settings
from pyising.binary.model.network import Network
from pyising.binary.options.resolve import is_lam_fixed
from pyising.binary.results.tables import edges_at
from pyising.common.arrays import Flags, Floats, Ints
from pyising.common.progress import Progress
from pyising.covariance.estimator import CovarianceSettings, estimate_covariance
from pyising.data.sample import Sample
from pyising.resampling.networks import Entries, pack


@dataclass(frozen=True, eq=False)
class Refit:
    #: One network; or one a group in a comparison, or one a value of λ on a grid.
    networks: tuple[Entries, ...]
    #: One flag a node, then one for each covariate column and each factor's reference level.
    degenerate: Flags
    converged: bool
    separated: bool = False

    def beside(self, other: "Refit") -> "Refit":
        return Refit(
            self.networks + other.networks,
            self.degenerate | other.degenerate,
            self.converged and other.converged,
            self.separated or other.separated,
        )


@dataclass(frozen=True, eq=False)
class IsingRefitter:
    settings: Settings
    #: The covariate values at which couplings are read. None keeps the penalised constants.
    at: Floats | None
    #: The columns of z of each factor with more than two levels.
    factors: tuple[Ints, ...]
    #: Descending values of λ, whose solutions are all kept in place of the chosen one.
    grid: Floats | None = None

    def __call__(self, sample: Sample, rng: np.random.Generator, progress: Progress) -> Refit:
        settings = replace(self.settings, threads=1, seed=int(rng.integers(2**32)))
        if self.grid is not None:
            settings = replace(settings, lam=self.grid[:, None], relax=False)
        if settings.criterion in HELD_OUT and (self.grid is not None or is_lam_fixed(settings)):
            # No λ is chosen, so there is nothing to hold rows out for.
            settings = replace(settings, criterion="bic", validation=None)
        found = estimate(sample, settings, progress)
        networks, converged = [found.network], found.converged and not found.cautions
        if self.grid is not None:
            path = found.path
            # A sample with no node to fit has a path of one step.
            steps = np.minimum(np.arange(len(self.grid)), len(path) - 1)
            networks = [symmetrise(path.network(step), settings.rule) for step in steps]
        return Refit(
            tuple(entries_of(network, self.at) for network in networks),
            np.concatenate([found.degenerate, self._constant_covariates(sample)]),
            bool(converged),
            any(network.separated.any() for network in networks),
        )

    def _constant_covariates(self, sample: Sample) -> Flags:
        if not sample.z.shape[1]:
            return np.zeros(0, bool)
        z = sample.z[sample.weights > 0]
        lost_reference = [z[:, columns].any(axis=1).all() for columns in self.factors]
        return np.append(np.ptp(z, axis=0) == 0, np.array(lost_reference, bool))


@dataclass(frozen=True, eq=False)
class CovarianceRefitter:
    #: One for each network to keep.
    settings: tuple[CovarianceSettings, ...]

    def __call__(self, rows: Floats, progress: Progress) -> Refit:
        networks, converged, found = [], True, None
        for settings in self.settings:
            # A repair keeps the zeros, and only they are wanted.
            plain = replace(settings, positive_definite=False)
            found = estimate_covariance(rows, plain, progress, start=found)
            keys = pack(0, found.first, found.second, rows.shape[1])
            networks.append(Entries(keys, found.correlation))
            converged &= not found.cautions
        assert found is not None
        return Refit(tuple(networks), found.degenerate, converged)


def entries_of(network: Network, at: Floats | None) -> Entries:
    """The couplings, at the covariate values `at` if given, and the covariates' effects."""
    parts = [network]
    if at is not None and len(at):
        parts = [edges_at(network, at), network.select(network.term > 0)]
    size = len(network.intercepts)
    keys = np.concatenate([pack(part.term, part.first, part.second, size) for part in parts])
    return Entries(keys, np.concatenate([part.value for part in parts]))
