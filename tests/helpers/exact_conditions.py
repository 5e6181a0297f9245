"""The exact likelihood and its optimality conditions, recomputed by listing every row."""

import numpy as np
from scipy.special import logsumexp

from tests.helpers.enumeration import all_rows

PRIOR_SD = 2.5


def likelihood(rows, couplings, thresholds, weights=None):
    """The total log-likelihood, and E[x xᵀ] in the model less that in the data."""
    rows = np.asarray(rows, float)
    weights = np.ones(len(rows)) if weights is None else weights
    couplings, thresholds = np.asarray(couplings), np.asarray(thresholds)
    states = all_rows(rows.shape[1]).astype(float)

    def energy(x):
        return x @ thresholds + ((x @ couplings) * x).sum(axis=1) / 2

    energies = energy(states)
    psi = logsumexp(energies)
    expected = states.T * np.exp(energies - psi) @ states
    return weights @ (energy(rows) - psi), expected - rows.T * weights @ rows / weights.sum()


def penalty_slopes(couplings, lam, scales, penalty):
    size = scales * np.abs(couplings) / 8
    if penalty == "scad":
        return scales * np.where(size <= lam, lam, np.maximum(3.7 * lam - size, 0) / 2.7)
    return scales * (np.maximum(lam - size / 3, 0) if penalty == "mcp" else lam)


def violation(
    rows,
    couplings,
    thresholds,
    lam,
    *,
    penalty="lasso",
    standardize=True,
    intercept=True,
    weights=None,
    penalty_factor=1.0,
    ridge=0.0,
    held=False,
):
    """The largest violation of optimality. An edge marked in `held` may carry the weak prior."""
    rows, couplings = np.asarray(rows, float), np.asarray(couplings)
    weights = np.ones(len(rows)) if weights is None else weights
    gradient = likelihood(rows, couplings, thresholds, weights)[1]
    own = gradient.diagonal()
    if not intercept:
        gradient, own = gradient - (own + own[:, None]) / 2, 0 * own
    gradient = gradient + ridge * couplings
    means = np.average(rows, axis=0, weights=weights)
    spread = 2 * np.sqrt(means * (1 - means)) if standardize else np.ones(len(means))
    slopes = penalty_slopes(couplings, lam * penalty_factor, np.outer(spread, spread), penalty)

    def excess(pull):
        moving = np.abs(pull + np.copysign(slopes, couplings))
        return np.where(couplings == 0, np.abs(pull) - slopes, moving)

    with_prior = excess(gradient + held * couplings / (PRIOR_SD**2 * weights.sum()))
    return max(np.triu(np.minimum(excess(gradient), with_prior), 1).max(), np.abs(own).max())


def fit_violation(rows, fit, **options):
    network = fit._state.estimate.network
    held = np.zeros(fit.couplings.shape, bool)
    held[network.first, network.second] = network.separated
    if fit.ridge:
        options |= {"penalty_factor": fit.penalty_factor.to_numpy(), "ridge": fit.ridge}
    return violation(rows, fit.couplings, fit.thresholds, fit.lam, held=held, **options)
