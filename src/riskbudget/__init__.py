"""Constrained risk budgeting portfolios, after Richard and Roncalli (2019)."""

from riskbudget._api import solve
from riskbudget._backtest import Backtest, backtest
from riskbudget._constraints import Bounds, ConvexSet, Distance, Linear, Turnover
from riskbudget._errors import (
    ConvergenceError,
    InfeasibleError,
    InputError,
    NoSolutionError,
    RiskBudgetError,
    RiskBudgetWarning,
)
from riskbudget._factor_model import FactorModel
from riskbudget._options import Options, Progress
from riskbudget._result import Limit, Portfolio, Result, Stats

__version__ = "0.1.0"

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
    "solve",
]
