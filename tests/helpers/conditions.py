"""The optimality conditions of the pseudo-likelihood and nodewise objectives, in plain NumPy."""

import numpy as np
from scipy.special import expit


def textbook_slope(penalty, lam, size, concavity=None):
    if penalty == "none":
        return np.zeros_like(size)
    if penalty == "scad":
        a = concavity or 3.7
        return np.where(size <= lam, lam, np.maximum(a * lam - size, 0) / (a - 1))
    if penalty == "mcp":
        return np.maximum(lam - size / (concavity or 3), 0)
    return lam * np.ones_like(size)


def scales(x, weights, method, standardize):
    """Each coupling's factor f, and the divisor of |θ| in the textbook derivative."""
    means = np.average(x, axis=0, weights=weights)
    spread = np.sqrt(means * (1 - means))
    if not standardize:
        return np.ones((len(means), len(means))), 8
    if method == "nodewise":
        return np.tile(spread, (len(means), 1)), 2
    return 4 * np.outer(spread, spread), 8


def parameters(fit, method):
    """Row j is node j's slopes; then the intercepts."""
    matrix = (fit.one_sided if method == "nodewise" else fit.coef()).to_numpy().copy()
    intercepts = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    return matrix, intercepts


def violation(
    fit,
    x,
    *,
    method="pseudo",
    penalty="scad",
    standardize=True,
    intercept=True,
    weights=None,
    penalty_factor=1.0,
    concavity=None,
    relax=False,
    **_,
):
    """The largest violation, leaving out flagged edges that may be held by the weak prior."""
    x = np.asarray(x, float)
    weights = np.ones(len(x)) if weights is None else np.asarray(weights, float)
    theta, intercepts = parameters(fit, method)
    residual = (expit(x @ theta.T + intercepts) - x) * (weights / weights.sum())[:, None]
    gradient = residual.T @ (x if intercept else x - 0.5)
    if method == "pseudo":
        gradient = (gradient + gradient.T) / 2

    gradient += fit.ridge * theta
    if fit._state.settings.variant == "posterior":
        penalty_factor = fit.penalty_factor.to_numpy()

    f, divisor = scales(x, weights, method, standardize)
    lam = np.reshape(np.asarray(fit.lam), (-1, 1))
    with np.errstate(invalid="ignore"):
        slope = f * textbook_slope(
            penalty, lam * penalty_factor, f * np.abs(theta) / divisor, concavity
        )
        if relax:
            slope = np.where(theta == 0, np.inf, 0.0)
        excess = np.where(
            theta == 0,
            np.maximum(np.abs(gradient) - slope, 0),
            np.abs(gradient + slope * np.sign(theta)),
        )
    np.fill_diagonal(excess, np.abs(residual.sum(axis=0)) * intercept)
    sides = fit._state.estimate.one_sided or fit._state.estimate.network
    if not fit.ridge:
        excess[sides.select(sides.separated).couplings() != 0] = 0
    fitted = np.isfinite(intercepts)
    return excess[np.ix_(fitted, fitted)].max(initial=0)
