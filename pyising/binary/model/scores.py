"""How well a network fits rows. `limit` is the bytes that a junction tree's tables may take."""

from collections.abc import Iterator

import numpy as np

from pyising._kernels.exact.junction import JunctionTree
from pyising.binary.model.row_models import RowModels, equal_rows
from pyising.binary.model.unobserved import conditional_probabilities
from pyising.common.arrays import MISSING, Floats, Items
from pyising.data.sample import Sample
from pyising.errors import LimitError
from pyising.graph.network import Network

_CHUNK_CELLS = 1_000_000
_TOO_DENSE = "Use type='pseudo', or a sparser fit."


def log_odds(network: Network, x: Items, z: Floats, limit: float | None) -> Floats:
    """The log odds of each node, given the other observed cells of its row."""
    link, gaps = network.link(x, z), (x == MISSING).any(axis=1)
    if gaps.any():
        from scipy.special import logit

        link[gaps] = logit(conditional_probabilities(network, x[gaps], z[gaps], limit))
    return link


def pseudo_loglik(network: Network, sample: Sample, limit: float | None) -> float:
    total = 0.0
    for x, z, weights in _chunks(sample):
        link = log_odds(network, x, z, limit)
        losses = np.logaddexp(0, np.where(x == 1, -link, link))
        total -= np.sum(losses, axis=1, where=x != MISSING) @ weights
    return float(total)


def exact_loglik(network: Network, sample: Sample, limit: float | None) -> float:
    """The log probability of the observed cells, summed over rows."""
    pinned = np.isinf(network.intercepts)
    if (sample.x[:, pinned] == (network.intercepts[pinned] < 0)).any():
        return -np.inf
    models = RowModels(network, sample.z)
    tree = JunctionTree(models.size, models.first, models.second, limit, _TOO_DENSE)
    total = 0.0
    for rows in equal_rows(models.offsets):
        model = models.model(rows[0])
        total -= sample.weights[rows].sum() * tree.log_partition(model.thresholds, model.couplings)
    for x, z, weights in _chunks(sample):
        on = (x == 1).astype(np.int8)
        fields = network.link(on, z)
        # Each coupling is in two nodes' fields, and each threshold in both terms.
        energy = np.sum(fields + network.link(0 * on, z), axis=1, where=(on == 1) & ~pinned) / 2
        models = RowModels(network, z)
        for row in np.flatnonzero((x == MISSING).any(axis=1)).tolist():
            hidden = np.where(x[row] == MISSING, fields[row], -np.inf)
            energy[row] += tree.log_partition(hidden, models.model(row).couplings)
        total += energy @ weights
    return float(total)


def accuracy(network: Network, sample: Sample, limit: float | None) -> Floats:
    """2 × nodes: the share of observed cells classed rightly, and of the majority class."""
    right, ones, zeros = np.zeros((3, sample.x.shape[1]))
    for x, z, weights in _chunks(sample):
        right += weights @ (x == (log_odds(network, x, z, limit) > 0))
        ones += weights @ (x == 1)
        zeros += weights @ (x == 0)
    return np.array([right, np.maximum(ones, zeros)]) / (ones + zeros)


def rates(network: Network, sample: Sample, limit: float | None, min_sum: int | None) -> Floats:
    """2 × nodes: each node's mean prediction and its observed rate, over its observed cells."""
    from scipy.special import expit

    predicted, ones, total = np.zeros((3, sample.x.shape[1]))
    for x, z, weights in _chunks(sample):
        try:
            link = log_odds(network, x, z, limit)
        except LimitError:
            # A summary must not fail for this check's sake, so the complete rows stand in.
            link, weights = network.link(x, z), weights * (x != MISSING).all(axis=1)
        on, counts = x == 1, x != MISSING
        if min_sum:
            # Selection forced these cells to be 1, and the node's regression left them out.
            counts &= on.sum(axis=1, keepdims=True) - on != min_sum - 1
        predicted += weights @ (expit(link) * counts)
        ones += weights @ (on & counts)
        total += weights @ counts
    return np.array([predicted, ones]) / np.where(total > 0, total, 1)


def _chunks(sample: Sample) -> Iterator[tuple[Items, Floats, Floats]]:
    step = max(_CHUNK_CELLS // sample.x.shape[1], 1)
    for start in range(0, len(sample.x), step):
        rows = slice(start, start + step)
        yield sample.x[rows], sample.z[rows], sample.weights[rows]
