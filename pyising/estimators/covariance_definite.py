"""The nearest positive definite correlation matrix that has given zeros."""

import numpy as np

from pyising.arrays import Flags, Floats
from pyising.progress import Progress

#: A correlation matrix is taken as positive definite when its eigenvalues all exceed this.
SINGULAR = 1e-8
#: A repair lifts eigenvalues to here. Much less would make conditional means erratic.
EIGENVALUE_FLOOR = 0.05
_TOLERANCE = 1e-5
_MAX_ITERATIONS = 500
_STIFFNESS = 4.0
_RELAXATION = 1.6


def make_definite(correlation: Floats, progress: Progress) -> tuple[Floats, bool]:
    """Repair each connected group of variables that needs it, and say whether all converged.

    The result is positive definite, with the same zeros and unit diagonal, even if one did not.
    """
    from scipy.sparse.csgraph import connected_components

    repaired, converged = correlation.copy(), True
    _, groups = connected_components(correlation != 0, directed=False)
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        block = np.ix_(members, members)
        if np.linalg.eigvalsh(correlation[block])[0] <= SINGULAR:
            repaired[block], met = _nearest(correlation[block], progress)
            converged &= met
    return repaired, converged


def _nearest(target: Floats, progress: Progress) -> tuple[Floats, bool]:
    """ADMM on the Frobenius distance, between the pattern and the floor on eigenvalues."""
    identity = np.eye(len(target))
    free: Flags = (target != 0) & (identity == 0)
    patterned, dual, converged = target, np.zeros_like(target), False
    for _ in range(_MAX_ITERATIONS):
        floored = _floor_eigenvalues(patterned - dual)
        dual += _RELAXATION * floored + (1 - _RELAXATION) * patterned
        previous = patterned
        patterned = np.where(free, (target + _STIFFNESS * dual) / (1 + _STIFFNESS), identity)
        dual -= patterned
        progress.advance()
        gap = max(np.abs(floored - patterned).max(), np.abs(patterned - previous).max())
        if gap <= _TOLERANCE:
            converged = True
            break
    # Shrinking towards the identity closes what gap is left, and keeps the pattern.
    least = min(np.linalg.eigvalsh(patterned)[0], EIGENVALUE_FLOOR)
    shrunk = patterned * ((1 - EIGENVALUE_FLOOR) / (1 - least))
    return np.where(free, (shrunk + shrunk.T) / 2, identity), converged


def _floor_eigenvalues(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    low = values < EIGENVALUE_FLOOR
    lift = vectors[:, low] * np.sqrt(EIGENVALUE_FLOOR - values[low])
    return matrix + lift @ lift.T
