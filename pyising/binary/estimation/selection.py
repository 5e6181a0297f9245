"""Fits one problem: the earlier steps, the last tuning of λ, and the fit at the chosen value."""

from dataclasses import replace

import numpy as np

from pyising.binary.estimation.criteria import cost_per_df, tune_as_asked
from pyising.binary.estimation.outcome import Choice
from pyising.binary.estimation.paths import Tuning, follow, refit, solve_at
from pyising.binary.estimation.problem import Penalty, Problem
from pyising.binary.estimation.procedures import last_penalty


def select(problem: Problem) -> Choice:
    settings = problem.settings
    if settings.penalty == "none" or not len(problem.responses):
        penalty = Penalty()
        cost = cost_per_df(problem, settings.criterion, settings.gamma)
        tuning = follow(problem, problem.solver(penalty), np.zeros((1, problem.groups)), cost)
    else:
        penalty = last_penalty(problem)
        tuning = tune_as_asked(problem, last_penalty, penalty)
    if tuning.limit is not None and settings.lam is not None:
        raise tuning.limit
    steps = tuning.best_steps()
    lam = tuning.lam_at(steps)
    network, violation = tuning.network_at(steps), tuning.violation_at(steps)

    iterates = penalty.shape in ("scad", "mcp") and settings.variant not in ("scad1", "scad2")
    # A coefficient stays held for the rest of a path, though a later λ may not need it to be.
    if iterates or (network.separated.any() and len(tuning.path) > 1):
        last = solve_at(problem, replace(penalty, steps="iterated") if iterates else penalty, lam)
        network, violation = last.path.network(0), float(last.violation.max())
    if settings.relax:
        last, _ = refit(problem, network)
        network, violation = last.path.network(0), max(violation, float(last.violation.max()))
        penalty = replace(penalty, ridge=0.0)
    cautions = problem.cautions + _cautions(tuning, violation)
    return Choice(problem, network, lam, violation, tuning.path, cautions, penalty)


def _cautions(tuning: Tuning, violation: float) -> tuple[str, ...]:
    cautions = []
    unconverged = np.count_nonzero(tuning.violation > tuning.problem.tol)
    if unconverged and violation <= tuning.problem.tol:
        cautions.append(
            f"The chosen fit converged, but {unconverged} others on the path did not, so λ may "
            "be badly chosen. See fit.path, and raise max_iter."
        )
    if tuning.limit is not None and tuning.best_steps()[0] == len(tuning.path) - 1:
        cautions.append(
            f"The path ended at its best value, λ = {tuning.path.lam[-1, 0]:.4g}, so a smaller λ "
            f"might be better still. At the next one: {tuning.limit}"
        )
    return tuple(cautions)
