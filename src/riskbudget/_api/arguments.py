"""The arguments of `solve` by name, for the functions that pass them on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypedDict

from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion
from riskbudget._base.types import AttributeTable, Formulation, Method, PerAsset
from riskbudget._inputs.constraints import Constraints
from riskbudget._inputs.costs import Costs
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.options import Options


class _Common(TypedDict, total=False):
    """The arguments by keyword that a backtest passes on to `solve` as they are."""

    constraints: Constraints
    attributes: AttributeTable | None
    benchmark: PerAsset | str | None
    excess_returns: PerAsset | None
    c: float
    signs: PerAsset | None
    factor_budgets: PerAsset | None
    factor_signs: PerAsset | None
    factor_importance: float | None
    formulation: Formulation
    method: Method
    tol: float
    start: PerAsset | Portfolio | None
    lam: float | None
    options: Options | None


class AtEachDate(_Common, total=False):
    """All that a backtest passes on."""

    budgets: PerAsset | str | None


class Keywords(_Common, total=False):
    """The arguments that `solve` takes only by keyword."""

    costs: Costs | None
    target_volatility: float | None
    max_leverage: float | None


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
