"""The errors of `solve`, as errors that programs written for skfolio catch too."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from skfolio import exceptions

from riskbudget._base import errors

# Early releases of skfolio have only the general class.
_Failure = getattr(exceptions, "ConvexOptimizationError", exceptions.OptimizationError)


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
def as_failures() -> Iterator[None]:
    """An `InputError` counts too: it may be of bounds that cross, which fail skfolio's solver."""
    try:
        yield
    except tuple(FAILURES) as error:
        kind = next(failure for ours, failure in FAILURES.items() if isinstance(error, ours))
        failure = kind(*error.args)
        vars(failure).update(vars(error))
        raise failure.with_traceback(error.__traceback__) from error.__cause__
