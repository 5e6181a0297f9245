"""The fitted Ising network that `ising()` and `isingfit()` return."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyising.binary.model import scores
from pyising.binary.options.request import amend
from pyising.binary.options.resolve import lam_table
from pyising.binary.results import rows, storage
from pyising.binary.results.estimation import run_fit
from pyising.binary.results.parameters import IsingParameters
from pyising.binary.results.refitting import IsingRefittable
from pyising.binary.results.summary import summarise
from pyising.common.arrays import RandomState
from pyising.common.checks import choice, flag
from pyising.common.names import counted
from pyising.common.summary import Summary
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

    def __repr__(self) -> str:
        return (
            f"<IsingResult: {len(self._state.encoding.nodes):,} nodes, "
            f"{counted(len(self._state.edges.value), 'edge')}, {self.nobs:,.10g} rows; "
            f"method={self._state.settings.method!r}, penalty={self._state.settings.penalty!r}"
            f"{'' if self.converged else '; not converged'}>"
        )

    @property
    def nobs(self) -> float:
        """The number of rows used, each counted as often as its weight says."""
        total = self._state.counts.total_weight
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
        return summarise(self._state, max_rows)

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
        from pyising.binary.results.plots import plot_fit

        return plot_fit(self._state, kind, ax, options)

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
        request, design = amend(self._state.request, self._state.rows("at()"), {"lam": lam})
        table = lam_table(request.options, self._state.encoding.nodes)
        return IsingResult(run_fit(request, design, replace(self._state.settings, lam=table)))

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
        request, design = amend(self._state.request, self._state.rows("update()"), options)
        return IsingResult(run_fit(request, design))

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
        return rows.predictions(self._state, newdata, type)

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
        score = scores.pseudo_loglik if type == "pseudo" else scores.exact_loglik
        limit = self._state.settings.memory_limit if memory_limit is None else memory_limit
        return score(self._state.network, rows.scored_rows(self._state, newdata), limit)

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
        return rows.simulate(self._state, n, newdata, np.random.default_rng(random_state))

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
        return rows.predictability(self._state)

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
        storage.save_fit(self._state, path, flag("data", data))

    def _refittable(self, caller: str) -> IsingRefittable:
        return IsingRefittable(self._state, caller)


@reader(storage.KIND)
def _restore(archive: Archive) -> IsingResult:
    return IsingResult(storage.restore_fit(archive))
