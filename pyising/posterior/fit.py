"""From a sample to the approximate posterior, by expectation propagation."""

import math
from dataclasses import replace

import numpy as np

from pyising.common.arrays import Floats
from pyising.common.progress import Progress
from pyising.data.sample import Sample
from pyising.graph.network import Network
from pyising.posterior import prior as priors
from pyising.posterior.values import Posterior, PosteriorSettings, Prior


def approximate(
    sample: Sample, settings: PosteriorSettings, progress: Progress | None = None
) -> Posterior:
    """The posterior over networks, given complete scores from 0."""
    present = sample.weights > 0
    x, z, w = sample.x[present].astype(np.int64), sample.z[present], sample.weights[present]
    p, terms = x.shape[1], z.shape[1]
    levels = np.full(p, 2) if settings.levels is None else settings.levels
    means, origin, varies = w @ x / w.sum(), w @ z / w.sum(), np.ptp(x, axis=0) > 0
    spread = np.where(varies, np.sqrt(w @ (x - means) ** 2 / w.sum()), 1.0)
    scales = np.where(varies & (levels > 2), 2 * spread, 1.0)
    term_scales = 2 * np.sqrt(w @ (z - origin) ** 2 / w.sum()) * (np.ptp(z, axis=0) > 0)
    standard = (x - means) / spread * varies
    r = (standard.T * w) @ standard / w.sum() * (1 - np.eye(p))
    sign = _orientation(r * np.abs(r))

    j, k, t = np.indices((p, p, terms + 1))
    wanted = np.where(j == k, t > 0, (j < k) & ((t == 0) | settings.moderate))
    wanted &= varies[j] & varies[k] & (np.append(1, term_scales)[t] > 0)
    j, k, t = j[wanted], k[wanted], t[wanted]
    network = Network(np.zeros(p), j, k, t, np.zeros(len(j)), np.zeros(len(j), bool), origin)
    unit = priors.multipliers(network, sign * scales, term_scales)
    family = priors.families_of(network)
    prior = priors.starting_prior(settings.prior, 1 + terms * (1 + settings.moderate))
    covariates = np.column_stack([np.ones(len(x)), z - origin])
    counts = [np.bincount(x[:, n], w, levels[n]).astype(float) for n in range(p)]
    mu = [np.log(c + 0.5) - np.log(c[0] + 0.5) for c in counts]

    precision, shift = np.zeros((2, 2, len(j)))
    own_precision, own_shift, at = np.full(len(j), 4.0), np.zeros(len(j)), np.zeros(len(j))
    change, sweep = math.inf, 0
    while change > settings.tol and sweep < settings.max_iter:
        for n in np.flatnonzero(varies).tolist():
            e = np.flatnonzero((j == n) | (k == n))
            side, own = (j[e] != n).astype(int), j[e] == k[e]
            features = np.where(own, 1, (x - means)[:, j[e] + k[e] - n]) * covariates[:, t[e]]
            h, g = _quadratic(x[:, n], w, features / unit[e], at[e], mu[n], counts[n])
            cavity = own_precision[e] + precision[1 - side, e]
            cavity_shift = own_shift[e] + shift[1 - side, e]
            inverse = np.linalg.inv(h + np.diag(cavity))
            v, m, pace = inverse.diagonal(), inverse @ (g + cavity_shift), 0.7 if sweep else 1
            precision[side, e] += pace * (np.maximum(1 / v - cavity, 1e-8) - precision[side, e])
            shift[side, e] += pace * (m / v - cavity_shift - shift[side, e])
            precision[1, e[own]], shift[1, e[own]] = precision[0, e[own]], shift[0, e[own]]
        information = precision.sum(0)
        estimate = shift.sum(0) / information
        for _ in range(0 if prior is settings.prior else 5):
            shares = np.tile(priors.PSEUDO_COUNTS, (len(prior.shares), 1))
            np.add.at(
                shares, family, priors.components(prior, family, estimate, 1 / information)[0]
            )
            shares /= shares.sum(1, keepdims=True)
            if settings.prior is not None and not isinstance(settings.prior, Prior):
                shares[0, 1:] *= settings.prior / shares[0, 1:].sum()
                shares[0, 0] = 1 - settings.prior
            prior = replace(prior, shares=shares)
        weight, centre, width = priors.components(prior, family, estimate, 1 / information)
        mean = (weight * centre).sum(1)
        variance = np.maximum((weight * (centre**2 + width)).sum(1) - mean**2, 1e-6)
        old = 1 / (own_precision + information)
        v = (old + 1 / np.maximum(1 / variance, information + 0.1)) / 2
        m = ((own_shift + information * estimate) * old + mean) / 2
        own_precision, own_shift = 1 / v - information, m / v - information * estimate
        step = np.clip(m - at, -0.7, 0.7)
        at, change, sweep = at + step, float(np.abs(step).max(initial=0)), sweep + 1
        if progress is not None:
            progress.advance()

    moved = priors.centring_shift(network, mean / unit, means)
    network = replace(network, value=mean / unit - moved)
    thresholds, centres = np.full((p, levels.max()), -np.inf), network.couplings() @ means
    for n in range(p):
        thresholds[n, : levels[n]] = mu[n] - centres[n] * np.arange(levels[n])
        if not varies[n] and levels[n] == 2:
            thresholds[n, 1] = np.inf if means[n] > 0 else -np.inf
    estimate, se = estimate / unit - moved, information**-0.5 / np.abs(unit)
    inclusion, spike = weight[:, 1:].sum(1), prior.shares[family, 0]
    tails = np.sort([math.erfc(v) for v in np.abs(r[j, k][t == 0]) * math.sqrt(w.sum() / 2)])
    dependent = (tails <= 0.1 * np.arange(1, len(tails) + 1) / max(len(tails), 1)).any()
    return Posterior(
        network=replace(network, intercepts=thresholds[:, 1]),
        thresholds=thresholds,
        sd=np.sqrt(variance) / np.abs(unit),
        inclusion=inclusion,
        bayes_factor=inclusion / weight[:, 0] * spike / (1 - spike),
        supported=(inclusion > 0.5) & (np.abs(estimate) > 1.5 * se) & (dependent | (t > 0)),
        estimate=estimate,
        se=se,
        prior=prior,
        orientation=sign,
        scales=scales,
        term_scales=term_scales,
        means=means,
        degenerate=~varies,
        converged=change <= settings.tol,
        sweeps=sweep,
        change=change,
    )


def _orientation(pull: Floats) -> Floats:
    sign = np.where(np.linalg.eigh(pull)[1][:, -1] < 0, -1.0, 1.0)
    while (gain := -sign * (pull @ sign)).max() > 1e-12:
        sign[gain.argmax()] *= -1
    return sign if sign.sum() >= 0 else -sign


def _quadratic(
    y: np.ndarray, w: Floats, features: Floats, at: Floats, mu: Floats, counts: Floats
) -> tuple[Floats, Floats]:
    """Half the node's log-likelihood near `at`, with the thresholds `mu` refitted in place."""
    rest, scores = features @ at, np.arange(len(mu))
    counts = np.maximum(counts, 0.05)
    counts *= w.sum() / counts.sum()
    for last in (False, False, True):
        energy = mu + rest[:, None] * scores
        q = np.exp(energy - energy.max(1, keepdims=True))
        q /= q.sum(1, keepdims=True)
        curvature = (np.diag(w @ q + 1e-8) - (q.T * w) @ q)[1:, 1:]
        if not last:
            step = np.linalg.solve(curvature, (counts - w @ q)[1:])
            mu[1:] += step / max(1, np.abs(step).max())
    mean = q @ scores
    cross = (features.T * w) @ (q * (scores - mean[:, None]))[:, 1:]
    gram = (features.T * w * (q @ scores**2 - mean**2)) @ features
    precision = (gram - cross @ np.linalg.solve(curvature, cross.T)) / 2
    return precision, (w * (y - mean)) @ features / 2 + precision @ at
