"""The arguments of `solve` by name, for the functions that pass them on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypedDict

from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion
from riskbudget._base.types import AttributeTable, Formulation, Method, PerAsset
from riskbudget._inputs.constraints import Constraints
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.options import Options


class Keywords(TypedDict, total=False):
    """The arguments that `solve` takes only by keyword."""

    constraints: Constraints
    attributes: AttributeTable | None
    benchmark: PerAsset | str | None
    excess_returns: PerAsset | None
    c: float
    signs: PerAsset | None
    formulation: Formulation
    method: Method
    tol: float
    start: PerAsset | Portfolio | None
    lam: float | None
    options: Options | None


class SolveArguments(Keywords, total=False):
    """All but the covariance."""

    budgets: PerAsset | str | None


_NAMES = list(SolveArguments.__annotations__)


def require_known(names: Iterable[object], function: str, *own: str) -> None:
    """Each name must be one of those, or one of the function's `own`."""
    for name in names:
        if name not in _NAMES and name not in own:
            hint = suggestion(name, [*_NAMES, *own])
            raise InputError(f"{function} takes no argument {name!r}.{hint}")
