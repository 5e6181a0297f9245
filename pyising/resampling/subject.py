"""What a result remembers of the fit that was resampled. It holds none of the rows."""

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyising.binary.estimation.settings import Settings
from pyising.binary.options.resolve import is_lam_fixed
from pyising.binary.results.result import IsingResult
from pyising.common.arrays import MISSING, Flags, Floats, Ints
from pyising.common.labels import node_index
from pyising.covariance.result import CovarianceResult
from pyising.resampling.cases import Cases, as_cases
from pyising.resampling.networks import Entries, unpack
from pyising.resampling.refits import IsingRefitter, entries_of

MAIN_TERM = "(main)"


@dataclass(frozen=True, eq=False)
class Subject:
    nodes: tuple[Hashable, ...]
    terms: tuple[str, ...]
    #: A name for each flag of `Refit.degenerate`.
    watched: tuple[Hashable, ...]
    #: The fitted network, or that of each group.
    networks: tuple[Entries, ...]
    #: The nodes that the fit itself left out.
    degenerate: Flags
    #: Equal for fits of the same rows with the same options.
    fingerprint: str
    facts: dict[str, str]
    notes: tuple[str, ...]
    #: p × p: the pairs that `penalty_factor` forces in or forbids.
    fixed: Flags | None = None

    @property
    def size(self) -> int:
        return len(self.nodes)

    def names(self, keys: Ints, terms: bool = False) -> pd.DataFrame:
        """One row a coefficient: ``node1, node2``, and ``term`` if asked."""
        term, first, second = unpack(keys, self.size)
        nodes = node_index(self.nodes)
        frame = pd.DataFrame({"node1": nodes[first], "node2": nodes[second]})
        return frame.assign(term=pd.Index([MAIN_TERM, *self.terms])[term]) if terms else frame


def check_ising_fit(fit: Any, caller: str, name: str = "fit") -> IsingResult:
    if isinstance(fit, IsingResult):
        return fit
    if isinstance(fit, CovarianceResult):
        raise TypeError(
            f"{caller} is for Ising networks, and {name} is from sparse_cov(). Its edges table "
            "has each entry's standard error, and stability_selection() tells which are stable."
        )
    raise TypeError(
        f"{caller} takes a fitted network, but {name} is of type {type(fit).__name__}. "
        "Fit it first, with ising() or isingfit()."
    )


def prepare(fit: Any, caller: str) -> tuple[Subject, Cases, IsingRefitter]:
    """An Ising fit as the three things that resampling it needs."""
    check_ising_fit(fit, caller)
    cases, encoding = as_cases(fit._sample(caller)), fit._encoding
    factors = find_factors(cases.z, encoding.term_covariates)
    subject = describe(fit, cases, encoding.terms, factors)
    return subject, cases, IsingRefitter(fit._settings, fit._means, tuple(factors.values()))


def describe(
    fit: IsingResult, cases: Cases, terms: tuple[str, ...], factors: dict[Hashable, Ints]
) -> Subject:
    settings, nodes = fit._settings, fit._encoding.nodes
    notes = []
    if np.any(cases.unit != 1):
        notes.append(
            "Some weights are fractional, so each row was resampled as one case that keeps its "
            "weight."
        )
    if (cases.x == MISSING).any():
        notes.append("Missing cells were imputed afresh in each refit.")
    if settings.validation is not None and not is_lam_fixed(settings):
        notes.append("Every refit was tuned on the same validation rows.")
    factor = settings.penalty_factor
    # The seed is left out, as every refit has its own.
    recipe = replace(settings, seed=0, threads=1)
    return Subject(
        nodes,
        terms,
        (*nodes, *terms, *(f"{name} (reference level)" for name in factors)),
        (entries_of(fit._estimate.network, fit._means),),
        fit._estimate.degenerate,
        fingerprint(cases, recipe, nodes, terms),
        {
            "Estimator": _estimator(settings),
            "Tuning": _tuning(settings),
            "Data": f"{fit.nobs:,.10g} rows, {len(nodes):,} nodes",
        },
        tuple(notes),
        None if factor is None else (factor == 0) | np.isinf(factor),
    )


def describe_covariance(fit: CovarianceResult, rows: Floats) -> Subject:
    settings, nodes = fit._settings, fit._nodes
    tuning = "lam as given" if settings.alpha is None else f"alpha = {settings.alpha:g}"
    facts = {
        "Estimator": f"sparse_cov(method={settings.method!r})",
        "Tuning": f"{tuning}, in every refit",
        "Data": f"{len(rows):,} rows, {len(nodes):,} variables",
    }
    mark = fingerprint(rows, settings, nodes)
    return Subject(nodes, (), nodes, (), fit._estimate.degenerate, mark, facts, ())


def find_factors(z: Floats, sources: Sequence[tuple[Hashable, ...]]) -> dict[Hashable, Ints]:
    """The indicator columns of each covariate that has several, and rows with none of them."""
    factors = {}
    for source in dict.fromkeys(source for source in sources if len(source) == 1):
        columns = np.flatnonzero([other == source for other in sources])
        block = z[:, columns]
        if len(columns) > 1 and np.isin(block, (0, 1)).all() and not block.any(axis=1).all():
            factors[source[0]] = columns
    return factors


def fingerprint(*parts: Any) -> str:
    """A digest of arrays, plain values and dataclasses of them."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode() + part.tobytes())
        elif is_dataclass(part):
            values = (getattr(part, field.name) for field in fields(part))
            digest.update(fingerprint(*values).encode())
        else:
            digest.update(repr(part).encode() + b"\0")
    return digest.hexdigest()


def _estimator(settings: Settings) -> str:
    if settings.isingfit:
        return f"isingfit(gamma={settings.gamma:g}, rule={settings.rule!r})"
    variant = "" if settings.variant is None else f", variant={settings.variant!r}"
    return f"ising(method={settings.method!r}, penalty={settings.penalty!r}{variant})"


def _tuning(settings: Settings) -> str:
    if settings.penalty == "none":
        return "none, as there is no penalty"
    if is_lam_fixed(settings):
        return "λ as given, in every refit"
    names = {"cv": f"{settings.folds}-fold cross-validation", "validation": "the validation rows"}
    return f"λ chosen in every refit by {names.get(settings.criterion, settings.criterion.upper())}"
