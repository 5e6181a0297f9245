"""The members of an Ising fit that read its parameters, and need none of its rows."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyising.binary.model.ising_model import IsingModel
from pyising.binary.results import tables
from pyising.binary.results.state import State
from pyising.common.checks import choice
from pyising.common.labels import matrix_frame, node_index
from pyising.common.spellings import member_advice
from pyising.graph.centrality import centrality_frame
from pyising.graph.network import Network

if TYPE_CHECKING:
    import networkx


class IsingParameters:
    """The half of `IsingResult` that labels its estimates. Every frame handed out is a new one."""

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def couplings(self) -> pd.DataFrame:
        """The symmetric frame of conditional log odds ratios, at the covariates' means."""
        return matrix_frame(self._state.edges.couplings(), self._state.encoding.nodes)

    @property
    def thresholds(self) -> pd.Series:
        """Each node's log odds when all others are 0, at the covariates' means."""
        nodes = node_index(self._state.encoding.nodes)
        return pd.Series(self._state.edges.intercepts, nodes, name="threshold", copy=True)

    @property
    def edges(self) -> pd.DataFrame:
        """One row a non-zero coupling, with its standard error and 95% interval.

        The columns are ``node1, node2, estimate, odds_ratio, se, lower, upper, separated``.
        The interval is the estimate ± 1.96 ``se``, widened on one side by any shrinkage that SCAD
        or MCP left. Errors ignore the selection of edges. They are NaN for a lasso or adaptive
        lasso estimate without `relax`, for a separated one, which the data may not bound, when
        cells were imputed, and with ``inference="bp"``.
        """
        return tables.edge_table(self._state)

    @property
    def effects(self) -> pd.DataFrame:
        """One row a non-zero covariate effect: ``node1, node2, term, estimate``.

        The estimate is the change in the coupling, or in the threshold where the two nodes are
        the same, for one unit of the term.
        """
        return tables.effect_table(self._state.network, self._state.encoding)

    @property
    def one_sided(self) -> pd.DataFrame:
        """A nodewise fit's regressions, before `rule` joined them, at the covariates' means.

        Each row is a response, and its intercept is on the diagonal.
        """
        sides = self._sides()
        matrix = sides.couplings(self._state.means)
        np.fill_diagonal(matrix, sides.thresholds(self._state.means))
        return matrix_frame(matrix, self._state.encoding.nodes)

    @property
    def one_sided_effects(self) -> pd.DataFrame:
        """The `effects` of a nodewise fit's regressions, in which ``node1`` is the response."""
        return tables.effect_table(self._sides(), self._state.encoding)

    @property
    def lam(self) -> float | pd.Series:
        """The chosen λ. For a nodewise fit it is a Series, with NaN for a node left out."""
        if self._state.settings.method != "nodewise":
            return float(self._state.estimate.lam[0])
        nodes = node_index(self._state.encoding.nodes, "node")
        return pd.Series(
            np.resize(self._state.estimate.lam, len(nodes)), nodes, name="lam", copy=True
        )

    @property
    def path(self) -> pd.DataFrame:
        """The last tuning step, one row a value: ``lam, df, loglik, criterion, converged``.

        A nodewise path also has ``node``, which is "all" when the nodes share one λ. With `relax`,
        and with SCAD and MCP, which iterate at the chosen λ, the fit may differ from its row here.
        """
        return tables.path_table(self._state.estimate.path, self._state.encoding.nodes)

    @property
    def converged(self) -> bool:
        """Whether the chosen fit met `tol`."""
        return bool(self._state.estimate.converged)

    @property
    def levels(self) -> pd.Series:
        """The value of each column that counts as 1."""
        return self._state.encoding.levels.copy().set_axis(node_index(self._state.encoding.nodes))

    def coef(self, coding: str = "01") -> pd.DataFrame:
        """The couplings, with the thresholds on the diagonal.

        Parameters
        ----------
        coding : {"01", "pm1"}
            "pm1" converts to nodes coded ±1 as IsingSampler does: couplings θ/4, and fields
            h/2 + Σθ/4.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> fit.coef("pm1").round(1)
                  sleep  tired  appetite
        sleep      -0.2    0.4       0.3
        tired       0.4    0.3       0.4
        appetite    0.3    0.4      -0.6
        """
        matrix, diagonal = self._state.edges.couplings(), self._state.edges.intercepts
        if choice("01", "pm1")("coding", coding) == "pm1":
            matrix, diagonal = matrix / 4, diagonal / 2 + matrix.sum(axis=1) / 4
        np.fill_diagonal(matrix, diagonal)
        return matrix_frame(matrix, self._state.encoding.nodes)

    def network(self, at: Mapping[Hashable, Any] | None = None) -> IsingModel:
        """The fitted model, for exact probabilities and sampling.

        Parameters
        ----------
        at : mapping, optional
            Values of covariates, such as ``{"age": 60}``. Terms that these do not determine
            stay at their means.

        Returns
        -------
        IsingModel

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes(covariates=True).dropna()
        >>> fit = pyising.ising(". - sex - income_ratio ~ age", data)
        >>> old, young = fit.network({"age": 70}), fit.network({"age": 30})
        >>> bool(old.thresholds["arthritis"] > young.thresholds["arthritis"])
        True
        """
        network = self._state.network
        z = self._state.encoding.at({} if at is None else at, self._state.means)
        couplings = matrix_frame(network.couplings(z), self._state.encoding.nodes)
        return IsingModel(couplings, pd.Series(network.thresholds(z), couplings.index))

    def centrality(self, communities: Any = None) -> pd.DataFrame:
        """Strength, expected influence, closeness, betweenness and the bridge indices.

        Parameters
        ----------
        communities : mapping, sequence or "detect", optional
            Each node's group, or a mapping from each group to its nodes, for the bridge indices.
            By default they are detected by Louvain's method on the absolute couplings, with the
            same result on every call.

        Returns
        -------
        DataFrame
            One row a node, with its ``community`` last. Indices are not standardised.

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> indices = fit.centrality({"rest": ["sleep", "tired"], "food": ["appetite"]})
        >>> indices["bridge_strength"].idxmax()
        'appetite'
        """
        return centrality_frame(self.couplings, communities)

    def to_networkx(self) -> "networkx.Graph":
        """The network as an undirected graph, isolated nodes included.

        Returns
        -------
        networkx.Graph
            Nodes have a ``threshold``. Edges have the signed coupling as ``weight``, its inverse
            size as ``distance`` for shortest paths, and the numbers in `edges`.

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> round(fit.to_networkx()["sleep"]["tired"]["weight"], 1)
        1.8
        """
        import networkx

        graph, nodes, edges = networkx.Graph(), self._state.encoding.nodes, self._state.edges
        for node, threshold in zip(nodes, edges.intercepts.tolist(), strict=True):
            graph.add_node(node, threshold=threshold)
        rows = self.edges.iloc[:, 2:].to_dict("records")
        for first, second, row in zip(edges.first, edges.second, rows, strict=True):
            weight = row["estimate"]
            graph.add_edge(
                nodes[first], nodes[second], weight=weight, distance=1 / abs(weight), **row
            )
        return graph

    if not TYPE_CHECKING:  # A type checker would take it to allow any name.

        def __getattr__(self, name: str) -> Any:
            if advice := member_advice(name):
                raise AttributeError(f"A fit has no {name!r}. {advice}")
            # Looking again raises the usual error, or a property's own.
            return object.__getattribute__(self, name)

    def _sides(self) -> Network:
        if self._state.estimate.one_sided is None:
            raise AttributeError(
                f"Only nodewise fits have one-sided estimates, and this one has "
                f"method={self._state.settings.method!r}. Use update(method='nodewise')."
            )
        return self._state.estimate.one_sided
