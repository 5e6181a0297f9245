"""Exact inference in an ordinal model, by summing out one node at a time."""

import math

import numpy as np

from pyising._kernels.exact.junction import checked_memory_limit
from pyising.common.arrays import Floats, Items
from pyising.data.limits import format_bytes
from pyising.errors import LimitError
from pyising.ordered.parameters import Parameters

#: The nodes that a table is over, in ascending order, and its logarithms.
_Factor = tuple[list[int], Floats]
#: A table, and the copies of it that summing out makes.
_BYTES_AN_ENTRY = 24


class Elimination:
    """An order for the model's graph, which takes the node with the smallest table first."""

    def __init__(self, model: Parameters, memory_limit: float | None, advice: str = "") -> None:
        self.model, scores = model, model.thresholds.shape[1]
        self.sizes = (scores - np.isfinite(model.thresholds)[:, ::-1].argmax(axis=1)).tolist()
        linked = {j: {j, *np.flatnonzero(row).tolist()} for j, row in enumerate(model.couplings)}
        self.cliques: list[tuple[int, list[int]]] = []
        self.entries, limit = 0, checked_memory_limit(memory_limit)
        while linked:
            cells, node = min((math.prod(self.sizes[k] for k in linked[j]), j) for j in linked)
            clique = linked.pop(node)
            self.entries += cells
            if self.entries * _BYTES_AN_ENTRY > limit:
                raise LimitError(
                    f"Exact inference needs a table over {len(clique)} linked items, and more than "
                    f"the {format_bytes(int(limit))} that memory_limit allows. {advice}".strip()
                )
            self.cliques.append((node, sorted(clique)))
            for other in clique - {node}:
                linked[other] = (linked[other] | clique) - {node}

    def log_partition(self, thresholds: Floats) -> float:
        """Ψ with these thresholds, whose −inf rules a score out."""
        return self._sum_out(thresholds)[0]

    def draw(self, thresholds: Floats, rows: int, rng: np.random.Generator) -> Items:
        x = np.zeros((rows, len(self.sizes)), np.int8)
        tables = self._sum_out(thresholds)[1]
        for (node, clique), table in zip(self.cliques[::-1], tables[::-1], strict=True):
            given = tuple(x[:, other] for other in clique if other != node)
            logs = np.moveaxis(table, clique.index(node), -1)[given]
            x[:, node] = np.argmax(logs + rng.gumbel(size=(rows, self.sizes[node])), axis=1)
        return x

    def _sum_out(self, thresholds: Floats) -> tuple[float, list[Floats]]:
        """Ψ, and each clique's table before its node was summed out."""
        steps = [np.arange(size, dtype=float) for size in self.sizes]
        factors: list[_Factor] = [([j], thresholds[j, :size]) for j, size in enumerate(self.sizes)]
        for j, k in np.argwhere(np.triu(self.model.couplings)).tolist():
            factors.append(([j, k], self.model.couplings[j, k] * np.outer(steps[j], steps[k])))
        tables = []
        for node, clique in self.cliques:
            table = np.zeros([self.sizes[j] for j in clique])
            for nodes, logs in factors:
                if node in nodes:
                    table += logs.reshape([self.sizes[j] if j in nodes else 1 for j in clique])
            factors = [factor for factor in factors if node not in factor[0]]
            others = [j for j in clique if j != node]
            factors.append((others, np.logaddexp.reduce(table, axis=clique.index(node))))
            tables.append(table)
        return float(sum(logs for _, logs in factors)), tables
