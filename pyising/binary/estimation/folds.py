"""The folds of a cross-validation, as row weights."""

from collections.abc import Iterator

import numpy as np

from pyising._kernels.common.rows import Rows
from pyising.binary.estimation.settings import Settings
from pyising.common.arrays import Floats, Ints
from pyising.data.sample import Sample


def folds_of(weights: Floats, folds: int, seed: int) -> Iterator[Floats]:
    """The weights that each fold holds out. Whole weights count rows, which part ways."""
    generator = np.random.default_rng(seed)
    if weights.max() > 1 and np.all(weights == np.round(weights)):
        left = weights.astype(np.int64)
        for fold in range(folds):
            held = generator.binomial(left, 1 / (folds - fold))
            left -= held
            yield held.astype(float)
    else:
        present = np.flatnonzero(weights)
        fold_of_row = np.full(len(weights), -1)
        fold_of_row[present] = generator.permutation(len(present)) % folds
        for fold in range(folds):
            yield np.where(fold_of_row == fold, weights, 0.0)


def constant_folds(sample: Sample, settings: Settings) -> Ints:
    """For each node, in how many folds of a cross-validation its training rows are all alike."""
    counts = np.zeros(sample.x.shape[1], np.int64)
    for held in folds_of(sample.weights, settings.folds, settings.seed):
        counts += ~Rows(sample.x, sample.z, sample.weights - held).varies
    return counts
