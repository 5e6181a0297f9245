"""The steps that lead up to the last tuning of λ, for each penalty."""

from dataclasses import replace

from pyising.estimators.criteria import HELD_OUT, cost_per_df, tune
from pyising.estimators.network import Network
from pyising.estimators.paths import solve_at
from pyising.estimators.problem import Penalty, Problem


def last_penalty(problem: Problem) -> Penalty:
    """Run the earlier steps, and return the penalty whose λ is tuned last."""
    settings = problem.settings
    shape, concavity = settings.penalty, settings.concavity
    if shape in ("lasso", "none"):
        return Penalty()
    bic = cost_per_df(problem, "bic")
    cost = bic
    if settings.criterion not in HELD_OUT:
        cost = cost_per_df(problem, settings.criterion, settings.gamma)
    if shape == "adaptive":
        return Penalty(shape, anchor=_best(problem, Penalty(), bic))
    if settings.method == "exact":
        return Penalty(shape, concavity, _pseudo_solution(problem))
    if settings.variant is not None:
        start = _best(problem, Penalty(), cost)
    else:
        route = tune(problem, Penalty(), bic)
        start = solve_at(problem, Penalty(), route.lam_at(route.best_steps()) / 2).path.network(0)
    if settings.variant == "scad1":
        return Penalty(shape, concavity, start, "direct")
    return Penalty(shape, concavity, _best(problem, Penalty(shape, concavity, start), cost))


def _pseudo_solution(problem: Problem) -> Network:
    """The exact likelihood's start: a lasso start would be too dense for a junction tree."""
    settings = replace(problem.settings, method="pseudo", criterion="ebic", gamma=0.5, lam=None)
    pseudo = Problem(problem.sample, settings, problem.progress)
    return _best(pseudo, last_penalty(pseudo), cost_per_df(pseudo, "ebic", settings.gamma))


def _best(problem: Problem, penalty: Penalty, cost: float) -> Network:
    route = tune(problem, penalty, cost)
    return route.network_at(route.best_steps())
