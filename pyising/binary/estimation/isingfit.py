"""The nodewise lasso with the conventions of R's IsingFit."""

from dataclasses import replace

import numpy as np

from pyising.binary.estimation.outcome import Choice
from pyising.binary.estimation.problem import Problem
from pyising.binary.estimation.selection import select
from pyising.binary.estimation.settings import Settings
from pyising.common.arrays import Flags
from pyising.common.progress import Progress
from pyising.data.sample import Sample
from pyising.graph.network import ENTRY_FIELDS, Network, Path


def select_as_isingfit(sample: Sample, settings: Settings, progress: Progress | None) -> Choice:
    problem = Problem(sample, settings, progress)
    problem.restrict(usable=_common(problem))
    if settings.min_sum is None or not len(problem.responses):
        return _select_on_glmnet_grid(problem)

    # Where the other items sum to min_sum − 1, selection into the sample decides this one.
    sums = sample.x.sum(axis=1, dtype=np.int64)
    choices, fitted = [], np.zeros_like(problem.varies)
    for node in problem.responses:
        weights = sample.weights * (sums - sample.x[:, node] != settings.min_sum - 1)
        single = Problem(sample.reweighted(weights), settings, progress)
        if _common(single)[node]:
            single.restrict(usable=problem.varies, responses=np.arange(len(fitted)) == node)
            single.candidates = problem.candidates
            choices.append(_select_on_glmnet_grid(single))
            fitted[node] = True
    problem.restrict(responses=fitted)
    return _side_by_side(problem, choices) if choices else select(problem)


def _common(problem: Problem) -> Flags:
    """The nodes whose rarer value occurs more than once."""
    means = problem.rows.means
    return np.minimum(means, 1 - means) * problem.rows.nobs > 1 + 1e-6


def _select_on_glmnet_grid(problem: Problem) -> Choice:
    if problem.settings.lambda_min_ratio is None:
        ratio = 1e-2 if problem.rows.nobs < problem.candidates - 1 else 1e-4
        problem.settings = replace(problem.settings, lambda_min_ratio=ratio)
    return select(problem)


def _side_by_side(problem: Problem, choices: list[Choice]) -> Choice:
    """One choice for all nodes, from one for each, in which the others' intercepts are zero."""
    paths = [choice.path for choice in choices]
    length = max(map(len, paths))
    steps = [
        Network.followed_by(*[path.network(min(step, len(path) - 1)) for path in paths])
        for step in range(length)
    ]

    def table(name: str, fill: float | bool) -> np.ndarray:
        whole = np.full((length, len(paths)), fill)
        for column, path in enumerate(paths):
            whole[: len(path), column] = getattr(path, name)[:, 0]
        return whole

    entries = Network.followed_by(*steps)
    path = Path(
        lam=table("lam", np.nan),
        df=table("df", np.nan),
        loglik=table("loglik", np.nan),
        criterion=table("criterion", np.nan),
        converged=table("converged", False),
        offsets=np.cumsum([0] + [len(step.value) for step in steps]),
        **{name: getattr(entries, name) for name in ENTRY_FIELDS},
        intercepts=np.array([step.intercepts for step in steps]),
        origin=entries.origin,
        one_sided=True,
    )
    return Choice(
        problem,
        Network.followed_by(*[choice.network for choice in choices]),
        np.concatenate([choice.lam for choice in choices]),
        max(choice.violation for choice in choices),
        path,
        tuple(dict.fromkeys(text for choice in choices for text in choice.cautions)),
    )
