"""Hints for options that do not exist: R's names, other libraries' names and misspellings."""

import inspect
import re
from collections.abc import Callable, Collection

from pyising.common.names import suggest


def _by_spelling(advice: dict[str, str]) -> dict[str, str]:
    """Keys are in lower case, with underscores for R's dots."""
    return {spelling: text for spellings, text in advice.items() for spelling in spellings.split()}


_FITTING = _by_spelling(
    {
        "and": "Write rule='and' for R's AND=TRUE, and rule='or' for AND=FALSE.",
        "lambda lambda_ lambdas lmbda lamda rho rhovec alpha": "The size of the penalty is lam=.",
        "lowerbound_lambda": "Give the values to try as lam=[...].",
        "n_lambda n_lambdas n_alphas": "Write nlambda=.",
        "lambda_min": "Write lambda_min_ratio=.",
        "tuning ebic_gamma lambdagam": "The EBIC's parameter is gamma=.",
        "lambdasel": "Write criterion=.",
        "nfolds n_folds cv": "Write criterion='cv' and folds=.",
        "rulereg": "Write rule=.",
        "progressbar verbose": "Write progress=.",
        "plot": "Call plot() on the fit.",
        "family": "The family is always binomial: leave it out.",
        "x df": "Pass the data first, or as data=.",
        "seed rng": "Write random_state=.",
        "ncores cores threads": "Write n_jobs=.",
        "maxit maxiter": "Write max_iter=.",
        "thresh eps maxerror": "Write tol=.",
        "fit_intercept": "Write intercept=.",
        "sample_weight freq_weights": "Write weights=.",
        "strata stratum cluster clusters psu ids survey survey_weights": (
            "Write design=SurveyDesign(...), which takes weights, strata and clusters."
        ),
        "na_rm": "Write na_action='omit'.",
        "covariates moderators": "Put covariates in a formula, such as '. ~ age + sex'.",
    }
)
_RESAMPLING = _by_spelling(
    {
        "nreps replications": "The number of simulations is n=.",
        "nboots nboot n_boots it b r nperm n_perm n_resamples": "The number of resamples is n=.",
        "default fun gamma and binary_data tuning": "Every refit uses the fit's own options.",
        "statistics test_centrality centrality": "Centralities come from the result: leave it out.",
        "test_edges": "Edges are always tested; edges= names fewer.",
        "p_adjust_methods p_adjust": "Write adjust=.",
        "type": "R's type 'case' is case_drop(), and its other types are those of bootstrap().",
        "casemin casemax casen": "case_drop() always drops 5% to 75% of the rows, in ten steps.",
        "amount_of_sds_perturbation perturbation_type": "Give shift=, signed and in log odds.",
        "ncases range_lower range_upper samples": "The numbers of rows to try are sizes=.",
        "cor": "Write correlation=.",
        "cutoff": "Write threshold=.",
        "plot": "Call plot() on the result.",
    }
)
_MEMBERS = _by_spelling(
    {
        "weiadj graph wadj": "The matrix of edge weights is couplings.",
        "lambda_values lambda_ lambdas": "The chosen penalty is lam.",
        "asymm_weights": "The separate regressions are in one_sided.",
        "intercepts intercept_": "The intercepts are thresholds.",
        "params coef_ coefficients": "Call coef(), or read edges.",
        "q": "Call plot() for the picture.",
    }
)


def unknown_option(function: str, name: str, known: Collection[str], advice: str = "") -> TypeError:
    """The error for giving `name` to `function`, which takes only `known`."""
    plain = _plain(name)
    advice = advice or _advice_within(plain, known) or suggest(plain, list(known))
    return TypeError(f"{function}() has no option {name!r}. {advice}".strip())


def refuse_unknown(function: Callable[..., object], unknown: Collection[str]) -> None:
    """Raise if `function` caught anything in its ``**unknown``."""
    for name in unknown:
        known = [option for option in inspect.signature(function).parameters if option != "unknown"]
        raise unknown_option(function.__name__, name, known)


def fitting_advice(name: str) -> str:
    """How `ising()` spells the option that R or another library calls `name`, or ""."""
    return _FITTING.get(_plain(name), "")


def member_advice(name: str) -> str:
    """What a fit calls the member that R or another library calls `name`, or ""."""
    return _MEMBERS.get(_plain(name), "")


def _plain(name: str) -> str:
    return name.lower().replace(".", "_")


def _advice_within(plain: str, known: Collection[str]) -> str:
    """Advice, unless it tells of an option that this function lacks."""
    advice = _FITTING.get(plain, "")
    if "n" in known and plain in _RESAMPLING:
        advice = _RESAMPLING[plain]
    offered = re.findall(r"\b([a-z_]+)=", advice)
    return advice if all(option in known for option in offered) else ""
