"""The steps that lead up to the last tuning of λ, for each penalty."""

import math
from dataclasses import replace

import numpy as np

from pyising.binary.estimation.criteria import HELD_OUT, cost_per_df, tune
from pyising.binary.estimation.paths import refit
from pyising.binary.estimation.problem import Penalty, Problem
from pyising.binary.estimation.support import supported_penalty
from pyising.common.arrays import Flags, Floats
from pyising.graph.network import Network


def last_penalty(problem: Problem) -> Penalty:
    """Run the earlier steps, and return the penalty whose λ is tuned last."""
    settings = problem.settings
    shape, concavity = settings.penalty, settings.concavity
    if shape in ("lasso", "none"):
        return Penalty()
    if shape == "adaptive":
        return Penalty(shape, anchor=_best(problem, Penalty(), "bic"))
    if settings.variant in (None, "posterior"):
        return supported_penalty(problem)
    if settings.method == "exact":
        return Penalty(shape, concavity, _pseudo_solution(problem))
    if settings.variant == "wald":
        return Penalty(shape, concavity, _wald_anchor(problem))

    criterion = "bic" if settings.criterion in HELD_OUT else settings.criterion
    lasso = _best(problem, Penalty(), criterion, settings.gamma)
    if settings.variant == "scad1":
        return Penalty(shape, concavity, lasso, "direct")
    first_step = _best(problem, Penalty(shape, concavity, lasso), criterion, settings.gamma)
    return Penalty(shape, concavity, first_step)


def _wald_anchor(problem: Problem) -> Network:
    """The lasso, one step of LLA and a Wald test narrow the edges in turn.

    Each hands on its edges refitted without a penalty: left shrunken, a true edge would be
    penalised again by the next step, and its neighbours would make up for it.
    """
    settings = problem.settings
    lasso, _ = refit(problem, _best(problem, Penalty(), "bic"))
    penalty = Penalty(settings.penalty, settings.concavity, lasso.path.network(0))
    first_step, solver = refit(problem, _best(problem, penalty, "ebic", 0.25 * problem.joint))
    network = first_step.path.network(0)
    kept = _worth_keeping(solver.wald_scores(), problem.coefficient_count)
    return network if kept.all() else refit(problem, network.select(kept))[0].path.network(0)


def _worth_keeping(scores: Floats, candidates: int) -> Flags:
    """Cut the Wald scores where the estimated F1 is highest.

    The false edges above a cut are estimated as the normal tail's share of the candidates left
    out. So the cut is strict when edges are strong, and lenient when many are weak.
    """
    if not len(scores):
        return np.zeros(0, bool)
    cuts = np.sort(scores)[::-1]
    found = np.arange(1, len(cuts) + 1)
    tails = np.array([math.erfc(cut) for cut in (cuts / math.sqrt(2)).tolist()])
    false = (candidates - found) * tails
    # Simes' test at 10%: without it, the best cut of pure noise would still keep something.
    if np.all(false > 0.1 * found):
        return np.zeros(len(scores), bool)
    true = found - false
    return scores >= cuts[np.argmax(true / (found + true.max()))]


def _pseudo_solution(problem: Problem) -> Network:
    """The exact likelihood's start: a lasso start would be too dense for a junction tree."""
    settings = replace(problem.settings, method="pseudo")
    pseudo = Problem(problem.sample, settings, problem.progress)
    return _best(pseudo, last_penalty(pseudo), "ebic", 0.5)


def _best(problem: Problem, penalty: Penalty, criterion: str, gamma: float = 0.0) -> Network:
    tuning = tune(problem, penalty, cost_per_df(problem, criterion, gamma))
    return tuning.network_at(tuning.best_steps())
