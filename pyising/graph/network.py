"""One set of Ising parameters, stored sparsely on the 0/1 scale."""

from dataclasses import dataclass, replace

import numpy as np

from pyising.common.arrays import Flags, Floats, Ints, Items


@dataclass(frozen=True, eq=False)
class Network:
    """Non-zero coefficients in the data's units, sorted by (first, second, term).

    Term 0 is a coupling where the covariates equal `origin`; term l is its slope on covariate
    column l − 1. An entry with ``first == second`` is a slope of that node's threshold.
    A symmetric network has ``first <= second``. In a one-sided one, `first` is the response.
    """

    #: Thresholds at `origin`; ∓inf for a constant node.
    intercepts: Floats
    first: Ints
    second: Ints
    term: Ints
    value: Floats
    #: The data do not bound this coefficient.
    separated: Flags
    origin: Floats
    one_sided: bool = False

    def couplings(self, at: Floats | None = None) -> Floats:
        """The p × p couplings at the covariate values `at`, or at `origin`."""
        size = len(self.intercepts)
        matrix = np.zeros((size, size))
        edge = self.first != self.second
        np.add.at(matrix, (self.first[edge], self.second[edge]), self._values_at(at)[edge])
        return matrix if self.one_sided else matrix + matrix.T

    def thresholds(self, at: Floats | None = None) -> Floats:
        """The thresholds at the covariate values `at`, or at `origin`."""
        own = self.first == self.second
        shifts = np.bincount(self.first[own], self._values_at(at)[own], len(self.intercepts))
        return self.intercepts + shifts

    def link(self, x: Items, z: Floats) -> Floats:
        """Rows × nodes: the log odds of each node given the rest of its complete row."""
        from scipy.sparse import csr_array

        size = len(self.intercepts)
        items = x.astype(float)
        link = np.tile(self.intercepts, (len(x), 1))
        for term in np.unique(self.term):
            chosen = self.term == term
            own = chosen & (self.first == self.second)
            edge = chosen & ~own
            slopes = csr_array(
                (self.value[edge], (self.second[edge], self.first[edge])), shape=(size, size)
            )
            part = items @ (slopes if self.one_sided else slopes + slopes.T)
            part[:, self.first[own]] += self.value[own]
            link += part if term == 0 else part * (z[:, [term - 1]] - self.origin[term - 1])
        return link

    def select(self, keep: Flags | Ints) -> "Network":
        """The network with only the entries `keep`."""
        return replace(
            self,
            first=self.first[keep],
            second=self.second[keep],
            term=self.term[keep],
            value=self.value[keep],
            separated=self.separated[keep],
        )

    def _values_at(self, at: Floats | None) -> Floats:
        offsets = np.zeros_like(self.origin) if at is None else at - self.origin
        return self.value * np.concatenate([[1.0], offsets])[self.term]
