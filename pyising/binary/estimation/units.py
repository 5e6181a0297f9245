"""Covariates as the kernel takes them, and estimates back in the data's units."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from pyising.data.sample import Sample
from pyising.graph.network import Network, Path

Entries = TypeVar("Entries", Network, Path)


class Units:
    """Centres and scales covariates when asked. One that is constant here becomes all zero."""

    def __init__(self, sample: Sample, standardize: bool) -> None:
        terms = sample.z.shape[1]
        self.origin, self.unit = np.zeros(terms), np.ones(terms)
        if not terms:
            return
        present = sample.z[sample.weights > 0]
        varies = np.ptp(present, axis=0) > 0
        if standardize:
            self.origin = np.average(sample.z, axis=0, weights=sample.weights)
            squares = (sample.z - self.origin) ** 2
            self.unit = np.sqrt(np.average(squares, axis=0, weights=sample.weights))
        self.unit[~varies] = np.inf

    def convert(self, sample: Sample) -> Sample:
        if not len(self.unit):
            return sample
        return replace(sample, z=(sample.z - self.origin) / self.unit)

    def restore(self, entries: Entries) -> Entries:
        if not len(self.unit):
            return entries
        unit = np.concatenate([[1.0], self.unit])
        return replace(entries, value=entries.value / unit[entries.term], origin=self.origin)
