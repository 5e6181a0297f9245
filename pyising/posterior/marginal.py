"""What the items' plain correlations settle before any message is sent."""

import math

import numpy as np

from pyising.common.arrays import Floats

SIMES_LEVEL = 0.1
_POWER_STEPS = 20


def orient(correlations: np.ndarray, skew: Floats, nobs: float) -> Floats:
    """A sign for each item that makes the clear correlations positive, however it is coded.

    Signs fitted to noise would make it look like many small positive edges. So only correlations
    and a common factor beyond chance count, and failing those an item's rarer end is its high one.
    Items are signed one by one, always the one that is pulled hardest, and then turned singly
    while that helps.
    """
    size = len(skew)
    chance = math.sqrt(2 * math.log(max(size * (size - 1) / 2, 1)) / nobs)
    pull = np.copysign(np.maximum(np.abs(correlations) - chance, 0) ** 2, correlations)
    loading, strength = _common_factor(correlations)
    loading *= math.copysign(1, (loading * skew).sum())
    # Marchenko and Pastur's bound on the eigenvalues of noise.
    excess = max(strength - (1 + math.sqrt(size / nobs)) ** 2, 0)
    field = excess**2 * loading * np.abs(loading) + 1e-7 * np.tanh(skew) + 1e-11 * loading
    sign = np.zeros(size)
    for _ in sign:
        node = np.where(sign, -1, np.abs(field)).argmax()
        sign[node] = math.copysign(1, field[node])
        field += sign[node] * pull[node]
    while (gain := -sign * field).max() > 1e-6:
        node = gain.argmax()
        sign[node] *= -1
        field += 2 * sign[node] * pull[node]
    return sign


def _common_factor(correlations: np.ndarray) -> tuple[Floats, float]:
    """Roughly, the leading eigenvector and its value. BLAS would vary with its threads."""
    start = np.einsum("ij,ij->i", correlations, correlations).argmax()
    loading = (np.arange(len(correlations)) == start).astype(np.float32)
    for _ in range(_POWER_STEPS):
        loading += np.einsum("ij,j->i", correlations, loading)
        strength = math.sqrt((loading**2).sum())
        loading /= strength
    return loading.astype(float), strength


def is_dependent(scores: np.ndarray) -> bool:
    """Whether Simes' test rejects that all these standard normal scores are noise."""
    # No score under 1.6 has a two-sided p-value within the level.
    largest = np.sort(np.abs(scores[np.abs(scores) > 1.6]))[::-1]
    return any(
        math.erfc(score / math.sqrt(2)) * len(scores) <= SIMES_LEVEL * rank
        for rank, score in enumerate(largest, 1)
    )
