"""The wording of an Ising fit's summary."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pyising.binary.estimation.criteria import HELD_OUT
from pyising.binary.estimation.settings import Settings
from pyising.binary.results.calibration import miscalibration
from pyising.binary.results.errors import why_no_errors
from pyising.binary.results.state import State
from pyising.binary.results.tables import edge_table, effect_table
from pyising.common.names import counted, listing, quote
from pyising.common.summary import Summary

_PENALTIES = {"scad": "SCAD", "mcp": "MCP", "lasso": "lasso", "adaptive": "adaptive lasso"}


def summarise(fit: State, max_rows: int | None) -> Summary:
    settings = fit.settings
    facts = {
        "Method": _method(settings),
        "Penalty": _penalty(settings),
        "Lambda": _tuning(fit),
        "Formula": fit.request.formula,
        "Rows": _rows(fit),
        "Nodes": len(fit.encoding.nodes),
        "Coding": _coding(fit.encoding.levels),
        "Covariates": _covariates(fit),
        "Edges": _edge_count(fit),
        "Converged": _convergence(fit),
    }
    title = "Ising network"
    if settings.method == "exact" and settings.inference == "bp":
        title += " (approximate)"
    notes = _fit_notes, _covariate_notes, _edge_notes, _node_notes
    return Summary(
        title,
        {label: value for label, value in facts.items() if value},
        {caption: table for caption, table in _tables(fit) if len(table)},
        [note for part in notes for note in part(fit)],
        max_rows=max_rows,
    )


def _method(settings: Settings) -> str:
    if settings.method == "nodewise":
        text = f"nodewise logistic regressions, joined by the {settings.rule.upper()} rule"
        text += ", as in IsingFit" if settings.isingfit else ""
        if settings.min_sum is not None:
            text += f", corrected for a least sum score of {settings.min_sum}"
    elif settings.method == "pseudo":
        text = "joint pseudo-likelihood"
    elif settings.inference == "bp":
        text = "approximate likelihood, by loopy belief propagation"
    else:
        text = "exact likelihood, by junction tree"
    return text + ("" if settings.intercept else "; no external field on the ±1 scale")


def _penalty(settings: Settings) -> str:
    parts = [_PENALTIES.get(settings.penalty, "none")]
    if settings.penalty in ("scad", "mcp"):
        parts[0] += f" with concavity {settings.concavity:g}"
    if settings.penalty != "none":
        parts.append("standardised" if settings.standardize else "not standardised")
    if settings.variant:
        parts.append(f"by the {settings.variant.upper()} procedure of Xue, Zou and Cai")
    if settings.penalty_factor is not None:
        factors = settings.penalty_factor[np.triu_indices(len(settings.penalty_factor), 1)]
        forced, forbidden = (factors == 0).sum(), np.isinf(factors).sum()
        parts.append(f"with penalty factors ({forced} pairs forced in, {forbidden} forbidden)")
    if settings.relax:
        parts.append("then refitted without penalty")
    return ", ".join(parts)


def _tuning(fit: State) -> str:
    settings, estimate = fit.settings, fit.estimate
    chosen = estimate.lam[~np.isnan(estimate.lam)]
    if settings.penalty == "none" or estimate.degenerate.all():
        return ""
    low, high = f"{chosen.min():.3g}", f"{chosen.max():.3g}"
    value = low if low == high else f"{low} to {high}"
    if settings.method == "nodewise":
        value += ", one a node" if low != high else " for all nodes"
    criterion = {
        "ebic": f"EBIC (gamma = {settings.gamma:g})",
        "cv": f"{settings.folds}-fold cross-validation (seed {settings.seed})",
        "validation": "the fit to the validation rows",
    }.get(settings.criterion, settings.criterion.upper())
    if settings.is_lam_fixed:
        return f"{value}, as given{_earlier_steps(settings)}"
    among = counted(len(estimate.path), "value" if settings.lam is None else "given value")
    uneven = np.isnan(estimate.path.lam[:, ~np.isnan(estimate.lam)]).any()
    return f"{value}, chosen by {criterion} among {'up to ' if uneven else ''}{among}"


def _earlier_steps(settings: Settings) -> str:
    if settings.penalty == "lasso":
        return ""
    if settings.variant is None:
        return "; earlier steps tuned as usual"
    criterion = "bic" if settings.criterion in HELD_OUT else settings.criterion
    return f"; earlier steps tuned by {criterion.upper()}"


def _rows(fit: State) -> str:
    counts = fit.counts
    parts = [f"{counts.used:,} used"]
    if counts.weighted:
        parts[0] += f", with frequency weights that sum to {counts.total_weight:,.8g}"
    if counts.dropped:
        parts.append(f"{counts.dropped:,} dropped for missing values")
    if counts.imputed_cells:
        share = counts.imputed_cells / (counts.used * len(fit.encoding.nodes))
        cells = counted(counts.imputed_cells, "missing cell")
        parts.append(f"{cells} ({share:.1%}) imputed, with seed {fit.settings.seed}")
    return "; ".join(parts)


def _coding(levels: pd.Series) -> str:
    groups: dict[str, list[str]] = {}
    for node, level in levels.items():
        groups.setdefault("no value" if pd.isna(level) else quote(level), []).append(str(node))
    (usual, _), *rest = sorted(groups.items(), key=lambda group: -len(group[1]))
    if not rest:
        return f"1 stands for the value {usual} in every column"
    parts = [f"{level} in {listing(nodes, 4)}" for level, nodes in rest[:8]]
    if len(rest) > 8:
        return f"1 stands for {'; '.join(parts)}; see levels for the other columns"
    last = listing(groups[usual]) if len(groups[usual]) <= 4 else "the other columns"
    return f"1 stands for {'; '.join(parts)}; {usual} in {last}"


def _covariates(fit: State) -> str:
    if not fit.encoding.terms:
        return ""
    reach = "edges and thresholds" if fit.settings.moderate else "thresholds only"
    return f"{listing(fit.encoding.terms, 12)}, which may shift {reach}"


def _edge_count(fit: State) -> str:
    values, size = fit.edges.value, len(fit.encoding.nodes)
    text = f"{len(values):,} of {counted(size * (size - 1) // 2, 'pair')}"
    if len(values):
        text += f" ({(values > 0).sum():,} positive, {(values < 0).sum():,} negative)"
    return text


def _convergence(fit: State) -> str:
    if fit.estimate.converged:
        return f"yes, to within {fit.settings.tol:g}"
    return (
        f"NO: the optimality conditions are violated by {fit.estimate.violation:.2g} "
        f"(tol = {fit.settings.tol:g})"
    )


def _tables(fit: State) -> Iterator[tuple[str, pd.DataFrame]]:
    edges = edge_table(fit).sort_values("estimate", key=np.abs, ascending=False, kind="stable")
    unused = [] if edges["separated"].any() else ["separated"]
    unused += ["se", "lower", "upper"] if edges["se"].isna().all() else []
    where = " at the covariates' means" if fit.encoding.terms else ""
    yield f"Edges{where}, strongest first", edges.drop(columns=unused).reset_index(drop=True)
    slopes = fit.network.select(fit.network.term > 0)
    effects = effect_table(fit.network, fit.encoding).assign(separated=slopes.separated)
    order, own = np.lexsort([-np.abs(slopes.value), slopes.term]), slopes.first == slopes.second
    if not slopes.separated.any():
        del effects["separated"]
    yield "Covariate effects on edges", effects.iloc[order[~own[order]]].reset_index(drop=True)
    shifts = effects.iloc[order[own[order]]].drop(columns="node2").reset_index(drop=True)
    yield "Covariate effects on thresholds", shifts.rename(columns={"node1": "node"})


def _fit_notes(fit: State) -> Iterator[str]:
    settings = fit.settings
    yield from fit.estimate.cautions
    if caution := miscalibration(fit):
        yield caution
    tuned = settings.penalty != "none" and not settings.is_lam_fixed
    if settings.method == "pseudo" and tuned and len(fit.edges.value):
        cause = "false edges with the pseudo-likelihood, which counts each edge twice"
        if settings.criterion == "aic":
            yield f"AIC admits many {cause}; EBIC is stricter."
        elif settings.criterion == "bic" or (settings.criterion == "ebic" and not settings.gamma):
            yield f"BIC, though less than AIC, admits {cause}; EBIC with gamma > 0 is stricter."


def _covariate_notes(fit: State) -> Iterator[str]:
    encoding, network = fit.encoding, fit.network
    if not encoding.terms:
        return
    if not fit.settings.moderate:
        yield "No edge depends on a covariate: with moderate=False none was allowed to."
    else:
        inert = []
        for covariate in encoding.covariates:
            uses = np.array([False, *(covariate in used for used in encoding.term_covariates)])
            moved = network.select(uses[network.term] & (network.first != network.second))
            if pairs := _pair_names(fit, zip(moved.first, moved.second, strict=True)):
                verb = "depends" if len(pairs) == 1 else "depend"
                yield f"{counted(len(pairs), 'edge')} {verb} on {covariate}: {listing(pairs)}."
            else:
                inert.append(str(covariate))
        if inert:
            yield f"No edge depends on {' or on '.join(inert)}."
    if (network.term > 0).any():
        yield "An effect is the change in a coupling or threshold for one unit of its term."
    yield from _effect_notes(fit)


def _effect_notes(fit: State) -> Iterator[str]:
    network, edges = fit.network, fit.edges
    moved = network.select((network.term > 0) & (network.first != network.second))
    if len(moved.value) and fit.settings.penalty != "none":
        yield (
            "Small covariate effects on edges are often selected by chance, more so when "
            "thresholds depend on the covariate; stability_selection() tells which hold."
        )
    listed = set(zip(edges.first, edges.second, strict=True))
    pairs = zip(moved.first, moved.second, strict=True)
    if names := _pair_names(fit, (pair for pair in pairs if pair not in listed)):
        yield (
            f"Absent from the edges, with an effect but no coupling at the covariates' means: "
            f"{listing(names)}; the change of sign at the means comes from centring, and is no "
            "evidence of a reversal."
        )


def _edge_notes(fit: State) -> Iterator[str]:
    edges, network = fit.edges, fit.network
    if len(edges.value):
        yield "An estimate is the log odds ratio of two nodes, given all the others."
        if reason := why_no_errors(fit.settings, fit.counts):
            yield reason
        else:
            yield from _error_notes(fit)
    elif not (network.first != network.second).any():
        yield "No edge was selected."
    loose = network.select(network.separated)
    if names := _pair_names(fit, zip(loose.first, loose.second, strict=True)):
        cause = _separation(fit.settings)
        yield (
            f"Separated: {listing(names)}. {cause} Read its sign, not its size; it has no standard "
            "error."
        )


def _separation(settings: Settings) -> str:
    """Why a coefficient is flagged, and what keeps it finite."""
    empty, prior = "The pair's 2 × 2 table has an empty cell", "a weak normal prior (sd 2.5)"
    has_lasso = settings.penalty == "lasso" and settings.is_penalised
    factors = settings.penalty_factor
    if has_lasso and (factors is None or factors.all()):
        return f"{empty}, so only the penalty bounds it."
    holder = f"the penalty or, if it has none, by {prior}" if has_lasso else prior
    return (
        f"{empty}, or the coefficient passed 8 in size, so the data may not bound it. One that "
        f"would diverge is held by {holder}."
    )


def _error_notes(fit: State) -> Iterator[str]:
    settings, errors = fit.settings, fit.errors[0]
    if not np.isnan(errors).all():
        exact = settings.method == "exact"
        source = "come from the inverse Fisher information" if exact else "are sandwich estimates"
        text = f"Standard errors {source}; lower and upper bound a 95% interval."
        if settings.penalty != "none":
            text += " They ignore the selection of edges, so trust them for strong edges only."
        if settings.is_penalised:
            text += " Where the penalty still shrinks an edge, the interval is widened to match."
        yield text
    edges = edge_table(fit)
    if doubtful := int(((edges["lower"] <= 0) & (edges["upper"] >= 0)).sum()):
        # Without a penalty nothing is selected, so there is no stability to measure.
        advice = "; stability_selection() tells which hold" * (settings.penalty != "none")
        yield (
            f"The interval includes zero for {doubtful:,} of {counted(len(edges), 'edge')}, and "
            f"such edges are weak or rest on rare items{advice}."
        )
    if lacking := (np.isnan(errors) & ~fit.edges.separated).sum():
        yield (
            f"There is no standard error for {counted(lacking, 'edge')}, because of collinear "
            "columns, or because the network is too large and dense to compute one."
        )


def _node_notes(fit: State) -> Iterator[str]:
    nodes, estimate = fit.encoding.nodes, fit.estimate
    constant = np.isinf(estimate.network.intercepts)
    if constant.any():
        names = listing((str(nodes[node]) for node in np.flatnonzero(constant)), 20)
        yield f"Constant, so isolated and with an infinite threshold: {names}."
    if (rare := estimate.degenerate & ~constant).any():
        names = listing((str(nodes[node]) for node in np.flatnonzero(rare)), 20)
        yield f"Left isolated because the rarer value occurs at most once: {names}."


def _pair_names(fit: State, pairs: Iterable[tuple[int, int]]) -> list[str]:
    nodes = fit.encoding.nodes
    return [
        f"the threshold of {nodes[first]}" if first == second else f"{nodes[first]}–{nodes[second]}"
        for first, second in dict.fromkeys(pairs)
    ]
