"""Charts of a portfolio's weights and risk. They need matplotlib, from the `plot` extra."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskbudget._base.types import Grouping
from riskbudget._results import charts
from riskbudget._results.portfolio import Portfolio

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["risk", "weights"]


def weights(result: Portfolio, by: Grouping | None = None, ax: Axes | None = None) -> Axes:
    """Draw the weights.

    Up to 30 assets get a bar each. More are ranked from largest to smallest, and the largest
    few are named.

    Args:
        result: Any portfolio that riskbudget returned.
        by: The groups to show, as `result.by_group` takes them. They come largest first, as in the
            command line's table. By default the assets are shown.
        ax: Where to draw. By default it is on a new pyplot figure.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `result` is not a portfolio, or `by` names no groups.
        ImportError: matplotlib is not installed.

    Examples:
        >>> ax = rb.plot.weights(rb.solve(np.diag([0.04, 0.01])))
        >>> [figure.get_text() for figure in ax.texts]
        ['33.3%', '66.7%']
    """
    return charts.weights(result, by, ax)


def risk(result: Portfolio, by: Grouping | None = None, ax: Axes | None = None) -> Axes:
    """Draw the shares of risk, with a mark at each budget.

    Args:
        result: Any portfolio that riskbudget returned.
        by: The groups to show, as for `weights`.
        ax: Where to draw, as for `weights`.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `result` is not a portfolio, or `by` names no groups.
        ImportError: matplotlib is not installed.

    Examples:
        >>> ax = rb.plot.risk(rb.solve(np.diag([0.04, 0.01]), budgets=[3, 1]))
        >>> [figure.get_text() for figure in ax.texts]
        ['75.0%', '25.0%']
    """
    return charts.risk(result, by, ax)
