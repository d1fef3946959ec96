"""The errors of `solve`, in the optimiser's terms, as errors that skfolio's programs catch too."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from skfolio import exceptions

from riskbudget._base import errors

# Early releases of skfolio have only the general class.
_Failure = getattr(exceptions, "ConvexOptimizationError", exceptions.OptimizationError)


#: The optimiser's words for each term of `solve`'s messages, by the term's key.
_WORDS = {
    "cov": "The prior's covariance",
    "budgets": "The values of risk_budget",
    "bounds": "min_weights or max_weights",
    "signs": "riskbudget.solve, which takes their signs",
    "ledoit_wolf": "prior_estimator=EmpiricalPrior(covariance_estimator=LedoitWolf())",
    "shrink_matrix": "or use a prior_estimator that shrinks the matrix",
    "stall_advice": "Use a prior_estimator that shrinks the covariance",
    "bundle_stall_advice": "Use more scenarios, or another risk_measure",
    "use_factor_model": "Call riskbudget.solve with a FactorModel",
}


def in_parameters(problem: BaseException, beta: str) -> str:
    """The text of an error or a warning. `beta` is the parameter that holds the confidence."""

    def words(term: errors.Term) -> str:
        if term.key == "confidence":
            return term.text.replace(term.key, beta)
        return _WORDS.get(term.key, term.text)

    message = errors.Message(errors.message_of(problem))
    text = "".join(part if isinstance(part, str) else words(part) for part in message.parts)
    # What is said of the scenarios opens with the name of their argument.
    return re.sub("^returns ", "X ", text, flags=re.MULTILINE)


def _also_a_failure(kind: type[errors.RiskBudgetError]) -> type[errors.RiskBudgetError]:
    """Pickles name the new class in the public module, so that this one is free to move."""
    namespace = {"__module__": "riskbudget.skfolio", "__doc__": kind.__doc__}
    return type(kind.__name__, (kind, _Failure), namespace)


#: The class that the optimiser raises for each of `solve`'s.
FAILURES = {
    kind: _also_a_failure(kind)
    for kind in (
        errors.InputError,
        errors.InfeasibleError,
        errors.NoSolutionError,
        errors.ConvergenceError,
    )
}


@contextmanager
def as_failures(beta: str) -> Iterator[None]:
    """An `InputError` counts too: it may be of bounds that cross, which fail skfolio's solver."""
    try:
        yield
    except tuple(FAILURES) as error:
        kind = next(failure for ours, failure in FAILURES.items() if isinstance(error, ours))
        failure = kind(in_parameters(error, beta))
        vars(failure).update(vars(error))
        raise failure.with_traceback(error.__traceback__) from error.__cause__
