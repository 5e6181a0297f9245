"""The fitted Ising network that `ising()` and `isingfit()` return."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyising.binary.estimation.estimate import Estimate
from pyising.binary.estimation.settings import Settings
from pyising.binary.options.request import Request, amend
from pyising.binary.options.resolve import build_settings, lam_table
from pyising.binary.results import rows as ising_rows
from pyising.binary.results import storage as ising_storage
from pyising.binary.results.calibration import warn_if_miscalibrated
from pyising.binary.results.errors import standard_errors
from pyising.binary.results.estimation import run_estimator
from pyising.binary.results.parameters import IsingParameters
from pyising.binary.results.plots import plot_fit
from pyising.binary.results.summary import summarise
from pyising.common.arrays import Floats, RandomState
from pyising.common.checks import choice, flag
from pyising.common.labels import node_index
from pyising.common.names import counted
from pyising.common.summary import Summary
from pyising.data.design import Design
from pyising.data.encoding import Encoding
from pyising.data.sample import Sample
from pyising.errors import DataError
from pyising.io.archive import Archive, FilePath, reader

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class IsingResult(IsingParameters):
    """A fitted Ising network, made by `ising`, `isingfit` or `load`.

    Parameters are on the 0/1 scale, whatever the data's coding, so a coupling is a conditional
    log odds ratio. Every frame that a fit hands out is a copy, which is safe to edit.

    Examples
    --------
    >>> import pyising
    >>> data = pyising.datasets.load_nhanes().dropna()
    >>> fit = pyising.ising(data)
    >>> fit
    <IsingResult: 21 nodes, ... edges, 4,781 rows; method='pseudo', penalty='scad'>
    >>> list(fit.edges.columns)
    ['node1', 'node2', 'estimate', 'odds_ratio', 'se', 'lower', 'upper', 'separated']
    >>> fit.predict(data.head(3)).shape
    (3, 21)
    >>> len(fit.at(4 * fit.lam).edges) < len(fit.edges) < len(fit.update(penalty="none").edges)
    True
    """

    def __init__(
        self,
        estimate: Estimate,
        settings: Settings,
        encoding: Encoding,
        design: Design | None,
        request: Request,
    ) -> None:
        self._estimate = estimate
        self._settings = settings
        self._encoding = encoding
        self._design = design
        self._request = request

    @classmethod
    def _fit(
        cls, request: Request, design: Design, settings: Settings | None = None
    ) -> "IsingResult":
        settings = settings or build_settings(request.options, design, request.isingfit)
        estimate = run_estimator(design, settings, request.options.get("progress"))
        return cls(estimate, settings, design.encoding, design, request)

    def __repr__(self) -> str:
        return (
            f"<IsingResult: {len(self._encoding.nodes):,} nodes, "
            f"{counted(len(self._edges.value), 'edge')}, {self.nobs:,.10g} rows; "
            f"method={self._settings.method!r}, penalty={self._settings.penalty!r}"
            f"{'' if self.converged else '; not converged'}>"
        )

    @property
    def nobs(self) -> float:
        """The number of rows used, each counted as often as its weight says."""
        total = self._counts.total_weight
        return int(total) if total % 1 == 0 else total

    def summary(self, *, max_rows: int | None = 100) -> Summary:
        """A report of what was fitted and how, with the edges, strongest first.

        Parameters
        ----------
        max_rows : int or None
            Rows to show of each table; None shows all.

        Returns
        -------
        Summary
            It shows at the prompt and in a notebook, and has ``as_text()``, ``as_html()``,
            ``as_latex()`` and ``as_csv()``.

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> fit.summary().facts["Edges"]
        '3 of 3 pairs (3 positive, 0 negative)'
        """
        return summarise(self, max_rows)

    def plot(self, kind: str = "network", ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the fit.

        Parameters
        ----------
        kind : {"network", "path", "criterion", "heatmap", "centrality", "effects"}
        ax : Axes, optional
            Where to draw; a new figure by default.
        **options
            Those of the kind, such as ``groups``, ``layout``, ``rings``, ``at`` and ``title``
            for a network. The manual's page on plots lists them.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> ax = fit.plot(layout="circle", rings=True)
        """
        return plot_fit(self, kind, ax, **options)

    def at(self, lam: ArrayLike | pd.Series) -> "IsingResult":
        """The fit at another λ, solved there and not interpolated.

        Parameters
        ----------
        lam : float, sequence or Series
            As in `ising`. ``fit.at(fit.lam)`` reproduces ``fit``.

        Returns
        -------
        IsingResult

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> len(fit.edges), len(fit.at(1.0).edges)
        (3, 0)
        """
        if lam is None:
            raise ValueError("at() needs a value of lam. To tune it afresh, use update(lam=None).")
        request, design = amend(self._request, self._rows("at()"), {"lam": lam})
        table = lam_table(request.options, self._encoding.nodes)
        return self._fit(request, design, replace(self._settings, lam=table))

    def update(self, **options: Any) -> "IsingResult":
        """Fit again with some options changed, on the data as they were at the first fit.

        Parameters
        ----------
        **options
            Any option of `ising`, ``formula`` and ``data`` included. None restores a default.
            Inherited options that stop applying are dropped. A fit from `isingfit` leaves
            IsingFit's recipe if given an option that `isingfit` does not take.

        Returns
        -------
        IsingResult
            A new fit; this one is unchanged.

        Examples
        --------
        >>> import pyising
        >>> fit = pyising.ising(pyising.datasets.load_nhanes().dropna(), concavity=4)
        >>> fit.update(penalty="lasso", method="nodewise")
        <IsingResult: 21 nodes, ... method='nodewise', penalty='lasso'>
        """
        return self._fit(*amend(self._request, self._rows("update()"), options))

    def predict(self, newdata: Any = None, type: str = "response") -> pd.DataFrame:
        """Predict each node from the others in its row.

        Parameters
        ----------
        newdata : DataFrame, array or one row, optional
            Coded as the fitted data were, and matched by name; by default the rows used. A
            missing cell is unobserved: it is predicted too, and averaged over in predicting the
            rest. A row with a missing covariate gets NaN.
        type : {"response", "link", "class"}
            The probability of 1, its log odds, or the likelier value in the data's own coding.

        Returns
        -------
        DataFrame
            One column a node, with the data's index.

        Warns
        -----
        DataWarning
            If a nodewise fit misses a node's observed rate by over 0.05, as do `simulate` and
            `predictability`.

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> fit.predict({"sleep": 1, "tired": None, "appetite": 1})["tired"].round(1).item()
        0.9
        """
        choice("response", "link", "class")("type", type)
        predictions = ising_rows.predictions(self, newdata, type)
        warn_if_miscalibrated(self)
        return predictions

    def loglik(
        self, newdata: Any = None, type: str = "pseudo", *, memory_limit: float | None = None
    ) -> float:
        """The log-likelihood, summed over rows.

        Parameters
        ----------
        newdata : DataFrame, array or one row, optional
            By default the rows used, with their weights. New rows are weighted if they have the
            fit's weights column. Incomplete ones are dropped with a warning, unless the fit
            imputes: then their observed cells count.
        type : {"pseudo", "exact"}
            The sum over nodes of each one's log probability given the rest, or the log
            probability of the whole row. Either works for a fit by any method.
        memory_limit : float, optional
            Bytes that the junction tree's tables may take, for ``type="exact"``.

        Returns
        -------
        float

        Raises
        ------
        LimitError
            If the network is too dense for ``type="exact"``.

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> round(fit.loglik(type="exact") / fit.nobs, 1)
        -1.7
        """
        if choice("pseudo", "exact")("type", type) == "pseudo" and memory_limit is not None:
            raise ValueError("memory_limit does not apply with type='pseudo'. Leave it out.")
        rows = ising_rows.scored_rows(self, newdata)
        if type == "pseudo":
            return ising_rows.pseudo_loglik(self, rows)
        limit = self._settings.memory_limit if memory_limit is None else memory_limit
        return ising_rows.exact_loglik(self, rows, limit)

    def simulate(
        self, n: int | None = None, random_state: RandomState = None, *, newdata: Any = None
    ) -> pd.DataFrame:
        """Draw new rows from the fitted model.

        Parameters
        ----------
        n : int, optional
            The number of rows. Any covariates are held at their means.
        random_state : int or Generator, optional
        newdata : DataFrame, optional
            Covariates, in place of `n`: one row is drawn for each of these.

        Returns
        -------
        DataFrame
            One column a node, in the data's own coding. ``network().sample(n)`` gives 0 and 1.

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> fit.simulate(100, random_state=1).shape
        (100, 3)
        """
        rows = ising_rows.simulate(self, n, newdata, np.random.default_rng(random_state))
        warn_if_miscalibrated(self)
        return rows

    def predictability(self) -> pd.DataFrame:
        """How well the other nodes predict each one, in the rows used.

        Returns
        -------
        DataFrame
            One row a node. ``accuracy`` is the share of rows classed rightly, ``baseline`` the
            share of the majority class, and ``normalized`` the share of the baseline's errors
            that the network avoids (0 for a constant node).

        Examples
        --------
        >>> import pyising
        >>> data = pyising.datasets.load_nhanes().dropna()
        >>> fit = pyising.ising("sleep + tired + appetite ~ 1", data)
        >>> fit.predictability().loc["tired"].round(2).to_dict()
        {'accuracy': 0.75, 'baseline': 0.51, 'normalized': 0.49}
        """
        warn_if_miscalibrated(self)
        accuracy, baseline = self._accuracy
        gain = (accuracy - baseline) / np.where(baseline < 1, 1 - baseline, 1.0)
        columns = {"accuracy": accuracy, "baseline": baseline, "normalized": gain}
        return pd.DataFrame(columns, node_index(self._encoding.nodes), copy=True)

    def save(self, path: FilePath, data: bool = False) -> None:
        """Write the fit to one file, which `load` reads.

        Parameters
        ----------
        path : str or path
            A file that is already there is replaced only once the new one is whole.
        data : bool
            Also store the coded rows. Without them the file holds no row, though it has each
            covariate's levels or quartiles and extremes. What needs rows (`at`, `update`,
            resampling, `predict` or `loglik` without `newdata`) is then unavailable after loading.

        Examples
        --------
        >>> import pathlib, tempfile, pyising
        >>> fit = pyising.ising(pyising.datasets.load_nhanes().dropna())
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(path := pathlib.Path(folder, "nhanes.pyising"))
        ...     pyising.load(path).edges.equals(fit.edges)
        True
        """
        ising_storage.save_fit(self, path, flag("data", data))

    def _rows(self, purpose: str) -> Design:
        if self._design is None:
            raise DataError(
                f"{purpose} needs the fit's rows, but it was saved without them. "
                "Save the original fit with save(path, data=True), or fit it again."
            )
        return self._design

    def _sample(self, purpose: str = "This") -> Sample:
        design = self._rows(purpose)
        return Sample(design.x, design.z, design.weights)

    # What follows is computed from the rows on first use, or restored from a saved file.

    @cached_property
    def _counts(self) -> ising_rows.RowCounts:
        return ising_rows.count_rows(self._rows("Counting"))

    @cached_property
    def _means(self) -> Floats:  # type: ignore[override]
        return ising_rows.covariate_means(self._sample(), self._estimate.network.origin)

    @cached_property
    def _errors(self) -> Floats:  # type: ignore[override]
        return standard_errors(self)

    @cached_property
    def _accuracy(self) -> Floats:
        return ising_rows.accuracy(self)

    @cached_property
    def _rates(self) -> Floats | None:
        """None unless intercepts were kept through a join, or if a file lacks rates and rows."""
        joined = self._settings.method == "nodewise" and self._settings.intercept
        return ising_rows.rates(self) if joined and self._design is not None else None


@reader(ising_storage.KIND)
def _restore(archive: Archive) -> IsingResult:
    return ising_storage.restore_fit(archive, IsingResult)
