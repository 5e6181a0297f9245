"""What an Ising estimator returns. Everything here is arrays and plain values."""

from dataclasses import dataclass

from pyising.binary.model.network import Network
from pyising.common.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Path:
    """The solutions of one tuning step, from large λ to small.

    The tables are steps × blocks. A block is what shares a λ: the whole network, or with
    `lam_per_node` each node. Past the end of its own path a block has NaN in the float tables
    and keeps its last solution.
    """

    lam: Floats
    df: Floats
    #: The total over rows of the log-likelihood that the method maximises.
    loglik: Floats
    #: Smaller is better. Held-out criteria are −2 times the held-out log-likelihood.
    criterion: Floats
    converged: Flags
    #: Step s has the entries from ``offsets[s]`` to ``offsets[s + 1]``, as in `Network`.
    offsets: Ints
    first: Ints
    second: Ints
    term: Ints
    value: Floats
    separated: Flags
    #: Steps × nodes.
    intercepts: Floats
    origin: Floats
    one_sided: bool

    def __len__(self) -> int:
        return len(self.lam)

    def network(self, step: int) -> Network:
        """The solution at one step; `rules.symmetrise` joins the sides of a one-sided one."""
        entries = slice(self.offsets[step], self.offsets[step + 1])
        return Network(
            self.intercepts[step],
            self.first[entries],
            self.second[entries],
            self.term[entries],
            self.value[entries],
            self.separated[entries],
            self.origin,
            self.one_sided,
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted network and how it was reached."""

    network: Network
    #: The nodewise regressions, before a rule joined them.
    one_sided: Network | None
    #: The chosen λ of each block; 0 without a penalty, NaN for a node left out.
    lam: Floats
    path: Path
    converged: bool
    #: The largest violation of the optimality conditions at the chosen fit.
    violation: float
    #: Nodes left isolated unfitted: constant, or under IsingFit's rules nearly so.
    degenerate: Flags
    #: Sentences for the user, which the caller raises as ConvergenceWarnings and summaries show.
    cautions: tuple[str, ...] = ()
