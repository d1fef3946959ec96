"""Constrained risk budgeting portfolios, after Richard and Roncalli (2019)."""

import importlib as _importlib
import typing as _typing

from riskbudget._api.batch import solve_many
from riskbudget._api.comparisons.decompose import decompose
from riskbudget._api.comparisons.least_squares import least_squares
from riskbudget._api.comparisons.naive import naive
from riskbudget._api.solving import solve
from riskbudget._backtest import Backtest, backtest
from riskbudget._base.errors import (
    ConvergenceError,
    InfeasibleError,
    InputError,
    NoSolutionError,
    RiskBudgetError,
    RiskBudgetWarning,
)
from riskbudget._base.moved import alias_moved_modules as _alias_moved_modules
from riskbudget._base.version import VERSION as _VERSION
from riskbudget._inputs.constraints import Bounds, ConvexSet, Distance, Linear, Turnover
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.options import Options, Progress
from riskbudget._results.portfolio import Limit, Portfolio, Result, Stats

__version__ = _VERSION

_alias_moved_modules()

__all__ = [
    "Backtest",
    "Bounds",
    "ConvergenceError",
    "ConvexSet",
    "Distance",
    "FactorModel",
    "InfeasibleError",
    "InputError",
    "Limit",
    "Linear",
    "NoSolutionError",
    "Options",
    "Portfolio",
    "Progress",
    "Result",
    "RiskBudgetError",
    "RiskBudgetWarning",
    "Stats",
    "Turnover",
    "backtest",
    "decompose",
    "least_squares",
    "naive",
    "solve",
    "solve_many",
]

# Loaded on first use, since they need pandas, matplotlib or skfolio.
_SUBMODULES = ("estimation", "plot", "prox", "skfolio")

if _typing.TYPE_CHECKING:
    from riskbudget import estimation as estimation
    from riskbudget import plot as plot
    from riskbudget import prox as prox
    from riskbudget import skfolio as skfolio
else:

    def __getattr__(name):
        if name not in _SUBMODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _importlib.import_module(f"{__name__}.{name}")
