"""What an Ising estimator returns: the kernel's solution, on all the nodes."""

from dataclasses import dataclass, field, replace

import numpy as np

from pyising._kernels.common.loops import has_threads
from pyising.binary.estimation.problem import Penalty, Problem
from pyising.binary.estimation.rules import symmetrise
from pyising.binary.estimation.units import Units
from pyising.common.arrays import Flags, Floats
from pyising.graph.network import Network, Path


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
    #: As in `Penalty`, of the objective that `network` solves.
    ridge: float = 0.0
    favoured: Network | None = None
    surcharge: float = 1.0


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen solution, with one λ and one column of the path for each of `problem`'s groups."""

    problem: Problem
    network: Network
    lam: Floats
    violation: float
    path: Path
    cautions: tuple[str, ...] = ()
    penalty: Penalty = field(default_factory=Penalty)


def finish(choice: Choice, units: Units) -> Estimate:
    problem, settings = choice.problem, choice.problem.settings
    sides, path, lam = choice.network, choice.path, choice.lam
    if problem.intercept:
        empty = problem.rows.empty_cells(sides.first, sides.second, sides.value)
        sides = replace(sides, separated=sides.separated | (empty & (sides.term == 0)))
    else:
        path = replace(path, intercepts=_path_intercepts_without_field(path))
    if problem.has_lam_per_node:
        lam, path = _on_all_nodes(problem, lam, np.nan), _path_on_all_nodes(problem, path)
    path = replace(path, intercepts=_with_isolated(problem, path.intercepts))
    network = _completed(problem, symmetrise(sides, settings.rule))
    cautions, favoured = choice.cautions, choice.penalty.favoured
    if settings.threads > 1 and not has_threads:
        cautions += ("This build has no OpenMP, so the fit ran on one thread despite n_jobs.",)
    return Estimate(
        network=units.restore(network),
        one_sided=None if problem.joint else units.restore(_completed(problem, sides)),
        lam=lam,
        path=units.restore(path),
        converged=choice.violation <= settings.tol,
        violation=choice.violation,
        degenerate=_on_all_nodes(problem, np.zeros(len(problem.responses)), 1.0) > 0,
        cautions=cautions,
        ridge=choice.penalty.ridge,
        favoured=favoured and units.restore(favoured),
        surcharge=choice.penalty.surcharge,
    )


def _completed(problem: Problem, network: Network) -> Network:
    if not problem.intercept:
        network = _without_field(network)
    return replace(network, intercepts=_with_isolated(problem, network.intercepts))


def _with_isolated(problem: Problem, intercepts: Floats) -> Floats:
    """A node that was not fitted has the logit of its mean, which is infinite if it is constant."""
    if len(problem.responses) == len(problem.varies):
        return intercepts
    with np.errstate(divide="ignore"):
        logits = np.log(problem.rows.means) - np.log1p(-problem.rows.means)
    filled = np.broadcast_to(logits, intercepts.shape).copy()
    filled[..., problem.responses] = intercepts[..., problem.responses]
    return filled


def _without_field(network: Network) -> Network:
    """With no external field, a threshold is minus half its node's couplings, term by term."""
    implied = np.zeros((len(network.intercepts), len(network.origin) + 1))
    np.add.at(implied, (network.first, network.term), -network.value / 2)
    if not network.one_sided:
        np.add.at(implied, (network.second, network.term), -network.value / 2)
    node, column = np.nonzero(implied[:, 1:])
    slopes = node, node, column + 1, implied[node, column + 1], np.zeros(len(node), bool)
    whole = network.followed_by(Network(implied[:, 0], *slopes, network.origin))
    whole = replace(whole, intercepts=implied[:, 0])
    return whole.select(np.lexsort((whole.term, whole.second, whole.first)))


def _path_intercepts_without_field(path: Path) -> Floats:
    steps, nodes = path.intercepts.shape
    start = np.repeat(np.arange(steps) * nodes, np.diff(path.offsets))
    halves = -path.value * (path.term == 0) / 2
    ends = [path.first] if path.one_sided else [path.first, path.second]
    sums = [np.bincount(start + end, halves, steps * nodes) for end in ends]
    return np.sum(sums, axis=0, dtype=float).reshape(steps, nodes)


def _on_all_nodes(problem: Problem, table: np.ndarray, fill: float | bool) -> np.ndarray:
    whole = np.full((*table.shape[:-1], len(problem.varies)), fill)
    whole[..., problem.responses] = table[..., : len(problem.responses)]
    return whole


def _path_on_all_nodes(problem: Problem, path: Path) -> Path:
    return replace(
        path,
        lam=_on_all_nodes(problem, path.lam, np.nan),
        df=_on_all_nodes(problem, path.df, np.nan),
        loglik=_on_all_nodes(problem, path.loglik, np.nan),
        criterion=_on_all_nodes(problem, path.criterion, np.nan),
        converged=_on_all_nodes(problem, path.converged, False),
    )
