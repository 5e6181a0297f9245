"""What `sparse_cov()` returns."""

from collections.abc import Hashable
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyising.common.arrays import Floats
from pyising.common.checks import flag
from pyising.common.labels import matrix_frame, node_index
from pyising.common.names import counted
from pyising.common.progress import Progress
from pyising.common.summary import Summary
from pyising.covariance.definite import SINGULAR, conditional_means, least_eigenvalue
from pyising.covariance.estimator import (
    CovarianceEstimate,
    CovarianceSettings,
    estimate_covariance,
)
from pyising.covariance.measurements import as_numbers, without_codes
from pyising.covariance.options import covariance_settings
from pyising.covariance.storage import KIND, pack, unpack
from pyising.covariance.summary import pair_table, power_notes, summarise
from pyising.data.frames import as_rows
from pyising.data.values import Codes, codes_from_json, codes_to_json
from pyising.errors import ConvergenceWarning, DataError, warn
from pyising.io.archive import Archive, FilePath, reader, write_archive
from pyising.io.index_storage import restore_index, store_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CovarianceResult:
    """A sparse covariance matrix, as `sparse_cov` returns it.

    Matrices are frames labelled in the data's column order. Covariances have the divisor n.

    Examples
    --------
    >>> import pyising
    >>> fit = pyising.sparse_cov(pyising.datasets.load_microglia())
    >>> fit
    <CovarianceResult: method='tpl', 200 variables, 5,589 pairs kept, 98 rows>
    >>> list(fit.edges.columns)
    ['node1', 'node2', 'estimate', 'correlation', 'sample_covariance', 'se', 'statistic',
     'p_value', 'adjusted_scale']
    >>> len(fit.at(alpha=0.01).edges) < len(fit.edges)
    True
    """

    def __init__(
        self,
        estimate: CovarianceEstimate,
        settings: CovarianceSettings,
        nodes: tuple[Hashable, ...],
        n_dropped: int,
        rows: Floats | None,
        index: pd.Index | None,
        missing: Codes,
    ) -> None:
        self._estimate, self._settings, self._nodes = estimate, settings, nodes
        self._n_dropped, self._rows, self._index = n_dropped, rows, index
        self._missing = missing

    def __repr__(self) -> str:
        return (
            f"<CovarianceResult: method={self._settings.method!r}, "
            f"{counted(len(self._nodes), 'variable')}, "
            f"{counted(len(self._estimate.first), 'pair')} kept, {counted(self.nobs, 'row')}>"
        )

    @property
    def covariance(self) -> pd.DataFrame:
        """The estimate, in the data's units."""
        scale = self._estimate.scale
        return matrix_frame(self._correlations() * np.outer(scale, scale), self._nodes)

    @property
    def correlation(self) -> pd.DataFrame:
        """The estimate, scaled to a unit diagonal."""
        return matrix_frame(self._correlations(), self._nodes)

    @property
    def edges(self) -> pd.DataFrame:
        """One row a kept pair.

        `estimate` and `correlation` are its entries, and `sample_covariance` is the estimate before
        any soft thresholding or repair. `se`, the chi-square `statistic` and `p_value` belong to
        the sample covariance, and ignore selection. For "tpl", `adjusted_scale` is the paper's
        adjusted standard error: the size of the sample covariance over it exceeds √lam.
        """
        return pair_table(self._estimate, self._nodes)

    @property
    def score_weights(self) -> pd.DataFrame:
        """The weight of each pair's score, with those of the marginal scores on the diagonal."""
        pairs, marginal = self._estimate.pair_weights, self._estimate.marginal_weights
        if pairs is None or marginal is None:
            raise AttributeError(
                f"method={self._settings.method!r} has no score_weights. They belong to 'tpl'."
            )
        return matrix_frame(self._estimate.matrix(pairs, marginal), self._nodes)

    @property
    def lam(self) -> float:
        """The penalty or threshold used."""
        return self._estimate.lam

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._estimate.nobs

    @property
    def converged(self) -> bool:
        """Whether the score weights, and any repair, met their tolerances."""
        return not self._estimate.cautions

    @property
    def is_positive_definite(self) -> bool:
        """Whether no variance is zero, and every eigenvalue of `correlation` is above 1e-8."""
        return bool(self._estimate.scale.all()) and self._least_eigenvalue > SINGULAR

    def at(
        self, *, alpha: float | None = None, lam: float | None = None, progress: bool | None = None
    ) -> "CovarianceResult":
        """The fit at another level or penalty, reached from this one's path and weights.

        Parameters
        ----------
        alpha, lam : float
            One of the two, as in `sparse_cov`.
        progress : bool, optional
            Show a progress bar. By default one appears after two seconds.

        Returns
        -------
        CovarianceResult

        Examples
        --------
        >>> import pyising
        >>> cells = pyising.datasets.load_microglia().iloc[:, :20]
        >>> fit = pyising.sparse_cov(cells)
        >>> fit.at(alpha=0.001).lam > fit.lam
        True
        """
        if alpha is None and lam is None:
            raise ValueError("at() needs alpha= or lam=, as in fit.at(alpha=0.01).")
        settings = covariance_settings(**asdict(self._settings) | {"alpha": alpha, "lam": lam})
        rows = self._data("at()")
        estimate = run_estimator(rows, settings, progress, self._estimate)
        for note in power_notes(estimate, settings):
            warn(note)
        return CovarianceResult(
            estimate, settings, self._nodes, self._n_dropped, rows, self._index, self._missing
        )

    def summary(self, *, max_rows: int | None = 20) -> Summary:
        """A report of the fit, with each kept entry's standard error and test.

        Parameters
        ----------
        max_rows : int or None, default 20
            How many of the strongest pairs to show. None shows all.

        Returns
        -------
        Summary
        """
        least = self._least_eigenvalue
        return summarise(
            self._estimate, self._settings, self._nodes, self._n_dropped, least, max_rows
        )

    def plot(self, kind: str = "heatmap", ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the kept correlations.

        Parameters
        ----------
        kind : {"heatmap", "network"}, default "heatmap"
        ax : matplotlib.axes.Axes, optional
        **options
            For both: `groups`, `node_labels`, `maximum` and `title`. For the heatmap: `cluster`
            (True puts related variables together) and `annotate`. For the network: `layout`,
            `minimum` (hide weaker correlations), `rings`, `font_size` and `legend`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import pyising
        >>> cells = pyising.datasets.load_microglia().iloc[:, :20]
        >>> ax = pyising.sparse_cov(cells).plot(cluster=True)
        """
        from pyising.plotting.matrices import draw_matrix

        return draw_matrix(self.correlation, "Correlation", kind, ax, options)

    def predict(self, newdata: Any = None) -> pd.DataFrame:
        """Each variable's Gaussian conditional mean, given the other variables in its row.

        Parameters
        ----------
        newdata : table, mapping or one row, optional
            Matched by name; by default, the rows used in the fit. Where values are missing, the
            means are given the values that are there, so the missing ones are predicted too.

        Returns
        -------
        pandas.DataFrame
            With the data's index.

        Raises
        ------
        DataError
            If the estimate is not positive definite. Constant columns are no obstacle.

        Examples
        --------
        >>> import pyising
        >>> cells = pyising.datasets.load_microglia().iloc[:, :20]
        >>> pyising.sparse_cov(cells, positive_definite=True).predict(cells.head(3)).shape
        (3, 20)
        """
        if self._least_eigenvalue <= SINGULAR:
            raise DataError(
                "The estimate is not positive definite (the least eigenvalue of its correlations "
                f"is {self._least_eigenvalue:.3g}), so it has no conditional means. Refit with "
                "sparse_cov(..., positive_definite=True), which keeps the same zeros."
            )
        if newdata is None:
            rows, index = self._data("predict() without newdata"), self._index
        else:
            frame = as_rows(newdata, self._nodes)
            rows, index = (
                as_numbers(without_codes(frame, self._missing), fitting=False),
                frame.index,
            )
        location, scale = self._estimate.location, self._estimate.scale
        scores = (rows - location) / np.where(scale > 0, scale, 1)
        means = location + scale * conditional_means(self._correlations(), scores)
        return pd.DataFrame(means, index, node_index(self._nodes))

    def save(self, path: FilePath, data: bool = False) -> None:
        """Write the fit to one file, which `pyising.load` reads.

        Parameters
        ----------
        path : str or path
        data : bool, default False
            Include the rows, which `at`, resampling and ``predict()`` without new data need.
        """
        fields, arrays = pack(self._estimate, self._settings, self._nodes)
        fields["n_dropped"] = self._n_dropped
        if flag("data", data):
            arrays["data/rows"] = self._data("save(data=True)")
            fields["index"] = store_index(self._index, arrays)
        if self._missing:
            fields["missing"] = codes_to_json(self._missing)
        write_archive(path, KIND, fields, arrays)

    def _correlations(self) -> Floats:
        return self._estimate.matrix(self._estimate.correlation, 1)

    @cached_property
    def _least_eigenvalue(self) -> float:
        return least_eigenvalue(self._correlations())

    def _data(self, purpose: str) -> Floats:
        if self._rows is None:
            raise DataError(
                f"{purpose} needs the rows, and this fit was saved without them. "
                "Fit again, and save with data=True to keep them."
            )
        return self._rows


def run_estimator(
    rows: Floats,
    settings: CovarianceSettings,
    progress: bool | None,
    start: CovarianceEstimate | None = None,
) -> CovarianceEstimate:
    """Estimate under a progress bar, and warn of what did not converge."""
    show = None if progress is None else flag("progress", progress)
    with Progress("Sparse covariance", show) as bar:
        estimate = estimate_covariance(rows, settings, bar, start=start)
    for caution in estimate.cautions:
        warn(caution, ConvergenceWarning)
    return estimate


@reader(KIND)
def _load(archive: Archive) -> CovarianceResult:
    estimate, settings, nodes = unpack(archive)
    rows, index = None, None
    if "data/rows" in archive.arrays:
        rows = archive.array("data/rows", np.float64, (estimate.nobs, len(nodes)))
        index = restore_index(archive)
        if len(index) != len(rows) or not np.isfinite(rows).all():
            raise ValueError("its rows are not finite, or do not match their index")
    n_dropped = int(archive.fields["n_dropped"])
    missing = codes_from_json(archive.fields.get("missing", []))
    return CovarianceResult(estimate, settings, nodes, n_dropped, rows, index, missing)
