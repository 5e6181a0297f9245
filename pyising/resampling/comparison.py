"""A permutation test of whether two groups have the same network."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyising.common.arrays import Floats, Ints, RandomState
from pyising.common.checks import flag
from pyising.common.names import counted
from pyising.common.spellings import refuse_unknown
from pyising.common.summary import Summary
from pyising.errors import warn
from pyising.graph.nodes import edge_pairs
from pyising.resampling.adjustment import (
    ALPHA,
    adjusted,
    check_method,
    p_values,
    permutations_needed,
)
from pyising.resampling.networks import Networks, all_pairs, pack
from pyising.resampling.pooling import pool
from pyising.resampling.protocol import item_fit
from pyising.resampling.result import Resampled
from pyising.resampling.runner import check_order, run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def compare(
    fit_a: Any,
    fit_b: Any,
    n: int = 1000,
    *,
    paired: bool = False,
    adjust: str = "holm",
    edges: Any = None,
    n_jobs: int | None = None,
    random_state: RandomState = None,
    progress: bool | None = None,
    **unknown: Any,
) -> "ComparisonResult":
    """Test whether two groups have the same network, by shuffling rows between them.

    Parameters
    ----------
    fit_a, fit_b : IsingResult
        Fits of the two groups, with the same nodes, coding and options.
    n : int, default 1000
        The number of permutations, each of which refits both groups.
    paired : bool, default False
        The groups are the same cases measured twice. Rows are matched by their index, and
        swapped only within pairs.
    adjust : str, default "holm"
        How the p-values of edges, and of each centrality, allow for their number: "holm",
        "bonferroni", "sidak", "holm-sidak", "simes-hochberg", "hommel", "fdr_bh", "fdr_by" or
        "none". R's names "BH", "BY", "fdr" and "hochberg" work too.
    edges : list of pairs of nodes, optional
        Test only these edges singly, chosen before seeing the fits. By default, every pair.
    n_jobs, random_state, progress
        As in `bootstrap`.
    **unknown
        Any other option is refused, with a hint if it is R's spelling of one above.

    Returns
    -------
    ComparisonResult

    Warns
    -----
    DataWarning
        If `n` is too small for an edge's adjusted p-value to reach 0.05.

    Examples
    --------
    >>> import pyising
    >>> data = pyising.datasets.load_nhanes().dropna().iloc[:, :3]
    >>> first, second = pyising.isingfit(data[::2]), pyising.isingfit(data[1::2])
    >>> test = pyising.compare(first, second, n=99, random_state=1)
    >>> test.p_structure > 0.05
    True
    >>> list(test.edges.columns)
    ['node1', 'node2', 'estimate_a', 'estimate_b', 'difference', 'p_value', 'p_adjusted']
    """
    refuse_unknown(compare, unknown)
    order = check_order(n, n_jobs, random_state, progress)
    options: dict[str, Any] = {"paired": flag("paired", paired), "adjust": check_method(adjust)}
    groups = item_fit(fit_a, "compare()", "fit_a"), item_fit(fit_b, "compare()", "fit_b")
    subject, plan = pool(*groups, paired)
    options["edges"], tests = None, subject.size * (subject.size - 1) // 2
    if edges is not None:
        ends = np.array(edge_pairs(edges, subject.nodes))
        options["edges"] = tuple(np.unique(pack(0, ends[:, 0], ends[:, 1], subject.size)).tolist())
        tests = len(options["edges"])
    # Said before the work starts, while it is cheap to act on.
    if shortfall := _shortfall(order.n, tests, options["adjust"]):
        warn(shortfall)
    permutations = run(plan, order, "Permutations")
    return ComparisonResult(subject, permutations, options, order.progress)._announced()


def _shortfall(n: int, tests: int, method: str) -> str:
    needed = permutations_needed(tests, method)
    if n >= needed:
        return ""
    if n < permutations_needed(1, "none"):
        return (
            f"With {counted(n, 'permutation')} no p-value, adjusted or not, can reach {ALPHA}. "
            f"Use n={needed} or more."
        )
    # A step-up method can still reject, if enough edges are all at the smallest p-value.
    crowd = method in ("fdr_bh", "fdr_by", "simes-hochberg", "hommel")
    return (
        f"With {counted(n, 'permutation')} and {counted(tests, 'edge')}, no p-value adjusted by "
        f"{method!r} can reach {ALPHA}{' unless several edges differ at once' * crowd}. Use "
        f"n={needed} or more, or name fewer edges=. p_structure and p_strength are not affected."
    )


class ComparisonResult(Resampled):
    """The permutation tests that `compare` made. Each p-value is (b + 1) / (n + 1)."""

    _noun = "permutation"

    @property
    def p_structure(self) -> float:
        """The p-value of the largest difference in any edge."""
        return float(p_values(*self._statistics["structure"]))

    @property
    def p_strength(self) -> float:
        """The p-value of the difference in global strength, the sum of absolute edges."""
        return float(p_values(*self._statistics["strength"]))

    @property
    def max_difference(self) -> float:
        """The largest absolute difference between the groups in any edge."""
        return self._statistics["structure"][0]

    @property
    def global_strength(self) -> pd.Series:
        """The sum of absolute edges in groups "a" and "b"."""
        return pd.Series(self._fitted.strengths(), ["a", "b"], name="global_strength")

    @property
    def edges(self) -> pd.DataFrame:
        """One row a tested pair.

        The columns are ``node1, node2, estimate_a, estimate_b, difference, p_value,
        p_adjusted``, and the difference is a − b.
        """
        keys = self._tested()
        return self._subject.names(keys).assign(**self._tests(keys))

    @property
    def effects(self) -> pd.DataFrame:
        """As `edges`, with a ``term``, for the covariate effects that were ever non-zero.

        They are adjusted as a family of their own.
        """
        keys = np.unique(np.concatenate([n.keys for n in (self._fitted, *self._networks)]))
        keys = keys[keys >= self._subject.size**2]
        return self._subject.names(keys, terms=True).assign(**self._tests(keys))

    def centrality(self, communities: Any = None, *, indices: Any = None) -> pd.DataFrame:
        """Test each node's centralities, adjusting over the nodes within each index.

        Parameters
        ----------
        communities : mapping, sequence or "detect", optional
            Each node's group, which adds the bridge indices.
        indices : str or sequence of str, optional
            Only these, named as in a fit's `centrality`.

        Returns
        -------
        DataFrame
            ``node, measure, estimate_a, estimate_b, difference, p_value, p_adjusted``.
        """
        asked = self._indices(indices, communities)
        observed, a, b = (side.centrality(*asked) for side in (self._fitted, *self._networks))
        frames = []
        for index, values in observed.items():
            p = p_values(values[0] - values[1], a[index] - b[index])
            frames.append(self._by_node(index, self._columns(values, p)))
        return pd.concat(frames, ignore_index=True)

    def summary(self, *, max_rows: int | None = 15) -> Summary:
        """A report of the tests, smallest p-values first.

        Parameters
        ----------
        max_rows : int or None, default 15
            Rows to show of each table; None shows all.

        Returns
        -------
        Summary
        """
        (a, b), largest = self.global_strength, self.max_difference
        edges, method = self.edges, self._options["adjust"]
        found = np.count_nonzero(edges["p_adjusted"] <= ALPHA)
        facts = {
            "Structure": f"largest difference {largest:.3f}, p = {self.p_structure:.3g}",
            "Global strength": f"{a:.3f} against {b:.3f}, p = {self.p_strength:.3g}",
            "Edges that differ": f"{found:,} of {len(edges):,} at {ALPHA}, with adjust={method!r}",
        }
        strength = self.centrality(indices="strength").drop(columns="measure")
        short = {"estimate_a": "a", "estimate_b": "b", "difference": "a − b"}
        tables: dict[str, pd.DataFrame] = {}
        for caption, table in [
            ("Edges", edges),
            ("Covariate effects", self.effects),
            ("Node strength", strength),
        ]:
            table = table[(table["estimate_a"] != 0) | (table["estimate_b"] != 0)]
            order = np.lexsort((-table["difference"].abs(), table["p_value"]))
            tables |= {caption: table.iloc[order].rename(columns=short)} if len(table) else {}
        notes = [
            "Each p-value is (b + 1) / (n + 1), where b of the n permutations differ at least as "
            "much as the groups do. The null hypothesis is that the groups have one distribution, "
            "so a difference in thresholds alone can also reject it."
        ]
        notes += filter(None, [_shortfall(self.n, len(edges), method)])
        groups = "paired" if self._options["paired"] else "independent"
        return self._report(
            f"Network comparison of {groups} groups", facts, tables, notes, max_rows
        )

    def plot(self, kind: str = "tests", ax: Any = None, **options: Any) -> "Axes":
        """Draw the permutation distributions, or the differences.

        Parameters
        ----------
        kind : {"tests", "structure", "strength", "edges", "networks"}
            Histograms of both global statistics, or of one, with the observed value marked;
            each edge's difference against the range of its permutations; or the two networks.
        ax : Axes, optional
        **options
            ``title`` for all. For "edges": ``top`` and ``labels``. For "networks": ``groups``,
            ``layout`` and ``names`` (one a group).

        Returns
        -------
        Axes
            The first, where there are several panels.
        """
        from pyising.plotting.comparison import KINDS, View
        from pyising.plotting.kinds import draw_kind

        view = View(
            self._subject.nodes,
            list(self._fitted.matrices()),
            {name: (*both, float(p_values(*both))) for name, both in self._statistics.items()},
            self.edges,
            lambda rows: self._permuted(self._tested()[rows]),
            self._options["adjust"] != "none",
            ALPHA,
        )
        return draw_kind(KINDS, kind, view, ax, options)

    def _gist(self) -> str:
        return f"p_structure={self.p_structure:.3g}, p_strength={self.p_strength:.3g}"

    @cached_property
    def _statistics(self) -> dict[str, tuple[float, Floats]]:
        """Each global statistic as observed, and in every permutation."""
        observed = [Networks([entries], self._subject.size) for entries in self._subject.networks]
        return {
            name: (float(statistic(*observed)[0]), statistic(*self._networks))
            for name, statistic in [("structure", _largest_gaps), ("strength", _strength_gaps)]
        }

    def _tested(self) -> Ints:
        chosen = self._options["edges"]
        return all_pairs(self._subject.size) if chosen is None else np.array(chosen)

    def _permuted(self, keys: Ints) -> Floats:
        return self._networks[0].columns(keys) - self._networks[1].columns(keys)

    def _tests(self, keys: Ints) -> dict[str, Floats]:
        values, p = self._fitted.columns(keys), np.ones(len(keys))
        difference = values[0] - values[1]
        for block in self._networks[0].blocks(np.flatnonzero(difference)):
            p[block] = p_values(difference[block], self._permuted(keys[block]))
        return self._columns(values, p)

    def _columns(self, values: Floats, p: Floats) -> dict[str, Floats]:
        return {
            "estimate_a": values[0],
            "estimate_b": values[1],
            "difference": values[0] - values[1],
            "p_value": p,
            "p_adjusted": adjusted(p, self._options["adjust"]),
        }


def _largest_gaps(a: Networks, b: Networks) -> Floats:
    return np.array([np.abs(x - y).max() for x, y in zip(a.matrices(), b.matrices(), strict=True)])


def _strength_gaps(a: Networks, b: Networks) -> Floats:
    return np.abs(a.strengths() - b.strengths())
