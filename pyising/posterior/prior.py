"""The spike-and-slab prior, and the scale on which it sees each coefficient."""

import numpy as np

from pyising.common.arrays import Floats, Ints
from pyising.graph.network import Network
from pyising.posterior.values import Prior

SIZES = np.array([0.25, 0.5, 1, 2, 3.5])
CENTRES = np.concatenate([[0.0], SIZES, -SIZES])
PSEUDO_COUNTS = np.where(CENTRES == 0, 10, 0.3)


def starting_prior(given: Prior | float | None, families: int) -> Prior:
    if not isinstance(given, Prior):
        shares = np.tile(np.where(CENTRES == 0, 0.7, 0.03), (families, 1))
        return Prior(CENTRES, 0.4 * np.abs(CENTRES), shares)
    if len(given.shares) == families:
        return given
    return Prior(given.centre, given.sd, np.tile(given.shares[0], (families, 1)))


def families_of(network: Network) -> Ints:
    """The row of `Prior.shares` for each entry."""
    on_edge = (network.first != network.second) & (network.term > 0)
    return network.term + len(network.origin) * on_edge


def multipliers(network: Network, signed_scales: Floats, term_scales: Floats) -> Floats:
    """What takes each entry from the data's units to the prior's."""
    other = np.where(network.first == network.second, 1.0, signed_scales[network.second])
    return signed_scales[network.first] * other * np.append(1.0, term_scales)[network.term]


def centring_shift(network: Network, values: Floats, means: Floats) -> Floats:
    """What each effect on a threshold gains when the other nodes go from 0 to their means."""
    own = network.first == network.second
    edge = ~own & (network.term > 0)
    first, second, term = network.first[edge], network.second[edge], network.term[edge]
    table = np.zeros((len(means), len(network.origin) + 1))
    np.add.at(table, (first, term), values[edge] * means[second])
    np.add.at(table, (second, term), values[edge] * means[first])
    return np.where(own, table[network.first, network.term], 0.0)


def components(
    prior: Prior, family: Ints, estimate: Floats, variance: Floats
) -> tuple[Floats, Floats, Floats]:
    """Entries × components: the posterior probability, mean and variance of each."""
    estimate, variance = estimate[:, None], variance[:, None]
    total = variance + prior.sd**2
    log_density = -((estimate - prior.centre) ** 2 / total + np.log(total)) / 2
    weight = np.exp(log_density - log_density.max(1, keepdims=True)) * prior.shares[family] + 1e-300
    mean = (estimate * prior.sd**2 + prior.centre * variance) / total
    return weight / weight.sum(1, keepdims=True), mean, prior.sd**2 * variance / total
