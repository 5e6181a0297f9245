"""Checks that two fits can be compared, and pools their rows for permutation."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.arrays import Floats, Ints
from pyising.common.names import counted, listing, quote, quote_all
from pyising.common.progress import Progress
from pyising.data.design import Design
from pyising.data.encoding import Encoding
from pyising.data.sample import Sample
from pyising.data.weighting import Weighting
from pyising.errors import DataError
from pyising.resampling.cases import Cases, as_cases
from pyising.resampling.networks import Entries, pack, unpack
from pyising.resampling.plans import Permutations
from pyising.resampling.protocol import ItemFit
from pyising.resampling.refits import Refitter, entries_of
from pyising.resampling.subject import Subject, describe, find_factors, fingerprint

_SAME_CALL = "Fit both groups with the same call, as with fit_a.update(data=other_group)."


def pool(fit_a: ItemFit, fit_b: ItemFit, paired: bool) -> tuple[Subject, Permutations]:
    """Both groups on the nodes of the first, in its order."""
    a, b = fit_a.design, fit_b.design
    order = _node_order(a.encoding, b.encoding)
    _check_coding(a.encoding, b.encoding, order)
    _check_options(fit_a, fit_b, order)
    sources = _pooled_terms(a.encoding, b.encoding)
    terms = tuple(sources)
    first = Sample(a.x, _on_terms(a, terms), a.weights)
    second = Sample(np.asfortranarray(b.x[:, order]), _on_terms(b, terms), b.weights)
    if paired:
        cases, size = _pairs(first, second, _partners(a, b)), None
    else:
        x, z = np.vstack([first.x, second.x]), np.vstack([first.z, second.z])
        pooled = Sample(x, z, np.append(first.weights, second.weights))
        cases = as_cases(pooled)
        size = len(first.x) if cases.weighting.is_fractional else int(first.nobs)

    # Both groups are read at one point, which no permutation moves.
    at = np.average(cases.z, axis=0, weights=cases.weighting.weights) if terms else np.zeros(0)
    factors = find_factors(cases.z, list(sources.values()))
    refit = Refitter(fit_a.procedure, at, tuple(factors.values()))
    subject = describe(fit_a, cases, terms, factors)
    notes = ["Edges are those at the covariates' means in both groups together."] if terms else []
    if a.encoding.terms == b.encoding.terms:
        observed = [entries_of(fit.network, at) for fit in (fit_a, fit_b)]
        observed[1] = _renumbered(observed[1], np.argsort(order))
    else:
        # The test is exact only if the groups are fitted just as the permutations are.
        rng, quiet = np.random.default_rng(0), Progress("", show=False)
        observed = [refit(sample, rng, quiet).networks[0] for sample in (first, second)]
        notes.append("The groups' covariate columns differ, so both were refitted with all.")
    sizes = f"{first.nobs:,.10g}" + (" pairs of" if paired else f" and {second.nobs:,.10g}")
    subject = replace(
        subject,
        networks=tuple(observed),
        degenerate=fit_a.degenerate & fit_b.degenerate[order],
        fingerprint=fingerprint(subject.fingerprint, first),
        facts=subject.facts | {"Data": f"{sizes} rows, {subject.size:,} nodes"},
        notes=(*notes, *subject.notes),
    )
    return subject, Permutations(cases, refit, size)


def _node_order(a: Encoding, b: Encoding) -> Ints:
    """Where each node of the first fit stands in the second."""
    if set(a.nodes) != set(b.nodes):
        raise DataError(
            f"The fits have different nodes: {_only(a.nodes, b.nodes)}. "
            "Fit both groups on the same columns."
        )
    position = {node: number for number, node in enumerate(b.nodes)}
    return np.array([position[node] for node in a.nodes])


def _only(a: Any, b: Any) -> str:
    """What each fit has that the other lacks."""
    sides = {"fit_a": [x for x in a if x not in b], "fit_b": [x for x in b if x not in a]}
    return ", and ".join(f"only {fit} has {quote_all(own)}" for fit, own in sides.items() if own)


def _check_coding(a: Encoding, b: Encoding, order: Ints) -> None:
    clashes = []
    for node, own, position in zip(a.nodes, a.pairs, order, strict=True):
        other = b.pairs[position]
        # A constant column knows only one of its values, and has None for the other.
        scores = [{*values} - {None} for values in zip(own, other, strict=False)]
        known = [value for values in scores for value in values]
        if len(own) != len(other) or max(map(len, scores)) > 1 or len({*known}) < len(known):
            clashes.append(f"{quote(node)} has {own!r} in fit_a and {other!r} in fit_b")
    if clashes:
        raise DataError(
            f"The fits give different values the scores 0, 1, …: {listing(clashes, 3)}. "
            "Recode the columns alike, or give both fits the same levels=."
        )


def _check_options(fit_a: ItemFit, fit_b: ItemFit, order: Ints) -> None:
    a, b = fit_a.options(np.arange(len(order))), fit_b.options(order)
    if a["function"] != b["function"]:
        functions = f"{a['function']}() and the other from {b['function']}()"
        raise ValueError(f"One fit is from {functions}. {_SAME_CALL}")
    differing = [name for name in a if fingerprint(a[name]) != fingerprint(b[name])]
    if differing:
        phrases = [f"{name} ({_shown(a[name])} and {_shown(b[name])})" for name in differing]
        raise ValueError(f"The fits differ in {listing(phrases)}. {_SAME_CALL}")


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.item():g}" if value.size == 1 else counted(value.size, "value")
    return counted(len(value.x), "row") if isinstance(value, Sample) else repr(value)


def _pooled_terms(a: Encoding, b: Encoding) -> dict[str, tuple[Hashable, ...]]:
    """The covariate columns of either fit, with the raw columns of each.

    A level that one group lacks is a column of zeros there. Other differences are refused.
    """
    if set(a.covariates) != set(b.covariates):
        raise DataError(
            f"The fits have different covariates: {_only(a.covariates, b.covariates)}. {_SAME_CALL}"
        )
    if a.right_side is None or b.right_side is None:
        return {}
    products = [set(map(frozenset, side.terms.products)) for side in (a.right_side, b.right_side)]
    if products[0] != products[1]:
        raise DataError(f"The fits have different terms: {_only(a.terms, b.terms)}. {_SAME_CALL}")
    if unlike := _unlike_terms(a, b):
        raise DataError(
            f"The fits compute {quote_all(unlike)} differently, so their rows cannot be pooled. "
            "Transforms such as center() and poly(), and a factor's reference level, are learnt "
            "from each group. Compute such columns before splitting the data."
        )
    return dict(zip(a.terms + b.terms, a.term_covariates + b.term_covariates, strict=True))


def _unlike_terms(a: Encoding, b: Encoding) -> list[str]:
    """Try both codings on covariate values that both groups know."""
    values = {}
    for name, own in a.covariate_values.items():
        other = b.covariate_values[name]
        if isinstance(own, list) and isinstance(other, list):
            values[name] = [level for level in own if level in other]
        else:
            values[name] = []
        if not values[name] and not isinstance(own[0], str) and not isinstance(other[0], str):
            low, high = max(min(own), min(other)), min(max(own), max(other))
            values[name] = [low, (low + high) / 2, high]
    rows = range(max(map(len, values.values())))
    try:
        probe = pd.DataFrame(
            {name: [v[row % len(v)] for row in rows] for name, v in values.items()}
        )
        coded = [pd.DataFrame(side.columns(probe), columns=side.terms) for side in (a, b)]
    except (DataError, ZeroDivisionError):
        return list(a.terms)
    first, second = coded[0].align(coded[1], axis=1, fill_value=0.0)
    return list(first.columns[~np.isclose(first, second, rtol=1e-9, atol=1e-12).all(axis=0)])


def _on_terms(design: Design, terms: tuple[str, ...]) -> Floats:
    z = np.zeros((len(design.z), len(terms)))
    z[:, [terms.index(term) for term in design.encoding.terms]] = design.z
    return z


def _partners(a: Design, b: Design) -> Ints:
    """For each row of the first fit, the row of the second that has its label."""
    dropped = a.n_dropped + b.n_dropped
    if a.index.equals(b.index) and (a.index.is_unique or not dropped):
        partners = np.arange(len(a.index))
    elif not (a.index.is_unique and b.index.is_unique):
        raise DataError(
            "paired=True matches rows by their index, but labels repeat, so the pairs are "
            "unclear. Give each pair its own label, as with data.set_index('id'), and fit again."
        )
    else:
        lone = [list(one.index[~one.index.isin(other.index)]) for one, other in ((a, b), (b, a))]
        if any(lone):
            remedy = (
                "Rows with missing values were dropped, so keep only the pairs complete in both."
                if dropped
                else "Index both frames by what identifies a pair, as with data.set_index('id')."
            )
            raise DataError(
                f"paired=True matches rows by their index, but of the {len(a.index):,} rows of "
                f"fit_a and the {len(b.index):,} of fit_b, {_only(*map(dict.fromkeys, lone))}. "
                f"{remedy}"
            )
        partners = b.index.get_indexer(a.index)
    if (unequal := a.weights != b.weights[partners]).any():
        raise DataError(
            f"With paired=True a weight counts a pair, but the fits' weights differ in "
            f"{counted(int(unequal.sum()), 'row')}, the first being "
            f"{quote(a.index[unequal.argmax()])}. Give both fits the same weights."
        )
    return partners


def _pairs(first: Sample, second: Sample, partners: Ints) -> Cases:
    """The distinct pairs' first rows, above their second rows."""
    x, z = np.hstack([first.x, second.x[partners]]), np.hstack([first.z, second.z[partners]])
    wide = as_cases(Sample(x, z, first.weights))
    x, z = np.vstack(np.hsplit(wide.x, 2)), np.vstack(np.hsplit(wide.z, 2))
    counts, unit = np.tile([wide.weighting.counts, wide.weighting.unit], 2)
    return Cases(np.asfortranarray(x), z, Weighting(counts, unit))


def _renumbered(entries: Entries, numbers: Ints) -> Entries:
    term, first, second = unpack(entries.keys, len(numbers))
    return Entries(pack(term, numbers[first], numbers[second], len(numbers)), entries.values)
