"""Keeps released pickles opening, though they name modules whose contents have moved."""

import sys
from operator import attrgetter
from types import ModuleType

#: Each private module that a released pickle may name, and today's names of what it held.
_MOVED = {
    "_api": ["solve"],
    "_attributes": ["_inputs.attributes.Attributes", "_inputs.attributes.Groups"],
    "_backtest.api": ["backtest"],
    "_backtest.result": ["_backtest.track.Track"],
    "_batch": ["solve_many"],
    "_comparisons.decompose": ["decompose"],
    "_comparisons.least_squares": ["least_squares"],
    "_comparisons.naive": ["naive"],
    "_constraints": ["Bounds", "ConvexSet", "Distance", "Linear", "Turnover"],
    "_errors": [
        "ConvergenceError",
        "InfeasibleError",
        "InputError",
        "NoSolutionError",
        "RiskBudgetError",
        "RiskBudgetWarning",
    ],
    "_factor_model": ["FactorModel"],
    "_labels": ["_inputs.labels.Assets"],
    "_options": ["Options", "Progress"],
    "_result": ["Limit", "Portfolio", "Result", "Stats"],
}


def keep_released_names(package: ModuleType) -> None:
    """Put each object back under its old name, once the package has imported them all."""
    for old, names in _MOVED.items():
        path = f"{package.__name__}.{old}"
        module = sys.modules.setdefault(path, ModuleType(path))
        for name in names:
            setattr(module, name.rpartition(".")[2], attrgetter(name)(package))
