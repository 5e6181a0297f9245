"""Hints for options that do not exist: R's names, other libraries' names and misspellings."""

from collections.abc import Collection

from pyising.inputs.names import suggest
from pyising.options.values import CHECKS

#: Keyed in lower case, with underscores for R's dots.
_ADVICE = {
    spelling: advice
    for spellings, advice in {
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
        "na_rm": "Write na_action='omit'.",
        "covariates moderators": "Put covariates in a formula, such as '. ~ age + sex'.",
    }.items()
    for spelling in spellings.split()
}


def unknown_option(function: str, name: str, known: Collection[str]) -> TypeError:
    """The error for giving `name` to `function`, which takes only `known`."""
    plain = name.lower().replace(".", "_")
    if name == "min_sum":
        advice = "It belongs to isingfit()."
    elif name in CHECKS:
        advice = f"Use ising(..., method='nodewise', {name}=...), which departs from IsingFit."
    else:
        advice = _ADVICE.get(plain) or suggest(plain, list(known))
    return TypeError(f"{function}() has no option {name!r}. {advice}".strip())
