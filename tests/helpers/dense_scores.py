"""The truncated pairwise likelihood written out in full, as a reference for the kernel."""

import numpy as np


def prepare(rows, center=True, standardize=True):
    x = rows - rows.mean(axis=0) if center else rows
    return x / np.sqrt((x**2).mean(axis=0)) if standardize else x


def pair_scores(x, j, k):
    """The pair's components on S_jj, S_kk and S_jk, one column each."""
    s = x.T @ x / len(x)
    d = s[j, j] * s[k, k] - s[j, k] ** 2
    z_j = (s[k, k] * x[:, j] - s[j, k] * x[:, k]) / d
    z_k = (s[j, j] * x[:, k] - s[j, k] * x[:, j]) / d
    return np.column_stack(
        [(z_j**2 - s[k, k] / d) / 2, (z_k**2 - s[j, j] / d) / 2, 2 * (z_j * z_k + s[j, k] / d)]
    )


def marginal_score(x, j):
    variance = np.mean(x[:, j] ** 2)
    return (x[:, j] ** 2 - variance) / (2 * variance**2)


def criterion(x):
    """J, and the factors of λ in the penalty: the marginal scores first, and then the pairs."""
    n, p = x.shape
    first, second = np.triu_indices(p, 1)
    size = p + len(first)
    scores = np.zeros((n, size, size))
    for j in range(p):
        scores[:, j, j] = marginal_score(x, j)
    for at, (j, k) in enumerate(zip(first, second, strict=True), start=p):
        scores[:, [j, k, at], at] = pair_scores(x, j, k)
    stacked = scores.reshape(-1, size)
    covariances = (x.T @ x / n)[first, second]
    return stacked.T @ stacked / n, np.append(np.zeros(p), 1 / (n * covariances**2))


def as_vector(weights):
    """A p × p matrix of weights in the order of `criterion`."""
    weights = np.asarray(weights)
    return np.append(np.diag(weights), weights[np.triu_indices(len(weights), 1)])


def correlated_rows(n, p, seed):
    """Rows in unequal units, whose first half of columns share a factor."""
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(n, p))
    loadings = rng.choice([-1, 1], p // 2) * rng.uniform(0.6, 1.5, p // 2)
    rows[:, : p // 2] += rng.normal(size=(n, 1)) * loadings
    return rows * rng.uniform(0.5, 2, p) + rng.normal(size=p)
