"""Constrained risk budgeting portfolios, after Richard and Roncalli (2019).

The examples in the docstrings take these imports as given:

    import numpy as np
    import pandas as pd
    import riskbudget as rb
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

from riskbudget._api.batch import solve_many
from riskbudget._api.comparisons.decompose import decompose
from riskbudget._api.comparisons.least_squares import least_squares
from riskbudget._api.comparisons.naive import naive
from riskbudget._api.risk_limit import RiskLimit
from riskbudget._api.solving import solve
from riskbudget._api.stack import solve_stack
from riskbudget._backtest import Backtest, backtest
from riskbudget._base.errors import (
    ConvergenceError,
    InfeasibleError,
    InputError,
    NoSolutionError,
    RiskBudgetError,
    RiskBudgetWarning,
)
from riskbudget._base.moved import keep_released_names as _keep_released_names
from riskbudget._base.version import VERSION as _VERSION
from riskbudget._inputs.constraints import (
    Bounds,
    ConvexSet,
    Distance,
    Linear,
    TrackingError,
    Turnover,
)
from riskbudget._inputs.costs import Costs
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._mandate.mandate import Mandate
from riskbudget._results.check import Check
from riskbudget._results.orders import Orders
from riskbudget._results.portfolio import Portfolio, Result
from riskbudget._results.records import Limit
from riskbudget._results.stack import Stack
from riskbudget._solvers.options import Options, Progress
from riskbudget._solvers.stats import Stats

__version__ = _VERSION

__all__ = [
    "Backtest",
    "Bounds",
    "Check",
    "ConvergenceError",
    "ConvexSet",
    "Costs",
    "Distance",
    "FactorModel",
    "InfeasibleError",
    "InputError",
    "Limit",
    "Linear",
    "Mandate",
    "NoSolutionError",
    "Options",
    "Orders",
    "Portfolio",
    "Progress",
    "Result",
    "RiskBudgetError",
    "RiskBudgetWarning",
    "RiskLimit",
    "Scenarios",
    "Stack",
    "Stats",
    "TrackingError",
    "Turnover",
    "backtest",
    "decompose",
    "least_squares",
    "naive",
    "solve",
    "solve_many",
    "solve_stack",
]

# Pickles and tracebacks use the public names, so the private modules are free to move. A class's
# annotations are then looked up here, which is why they must be objects rather than strings.
for _name in __all__:
    globals()[_name].__module__ = __name__

_keep_released_names(_sys.modules[__name__])

# Loaded on first use, since they need pandas, matplotlib or skfolio.
_SUBMODULES = ("estimation", "io", "plot", "prox", "skfolio")

if _typing.TYPE_CHECKING:
    from riskbudget import estimation as estimation
    from riskbudget import io as io
    from riskbudget import plot as plot
    from riskbudget import prox as prox
    from riskbudget import skfolio as skfolio
else:

    def __getattr__(name):
        if name not in _SUBMODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _importlib.import_module(f"{__name__}.{name}")
