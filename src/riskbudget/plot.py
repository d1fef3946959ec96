"""Charts of a portfolio's weights and risk. They need matplotlib, from the `plot` extra."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskbudget._base.types import Values
from riskbudget._results import charts
from riskbudget._results.portfolio import Portfolio

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["risk", "weights"]


def weights(result: Portfolio, by: Values = None, ax: Axes | None = None) -> Axes:
    """Draw the weights, and return the axes.

    Up to 30 assets get a bar each. More are ranked from largest to smallest, and the largest
    few are named.

    Args:
        result: Any portfolio that riskbudget returned.
        by: None for assets; or groups, as `result.by_group` takes them.
        ax: Where to draw. By default, on a new pyplot figure.
    """
    return charts.weights(result, by, ax)


def risk(result: Portfolio, by: Values = None, ax: Axes | None = None) -> Axes:
    """Draw shares of risk against budgets, and return the axes. Arguments are as for `weights`."""
    return charts.risk(result, by, ax)
