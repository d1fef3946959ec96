"""Figure 1: the volatility of Example 1's portfolio as a floor on its first asset rises."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from riskbudget._api.comparisons.least_squares import least_squares
from riskbudget._api.solving import solve
from riskbudget._base.types import Floats, Method
from riskbudget._inputs.constraints import Bounds
from riskbudget._results.drawing import new_figure
from riskbudget._studies.paper.tables import FOUR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BUDGETS = (0.1, 0.2, 0.3, 0.4)

# At a floor of 100% the other assets cannot be held, and the barrier is undefined.
_FLOORS = np.linspace(0.0, 0.99, 100)


def volatilities(floors: Floats, method: Method = "auto") -> tuple[Floats, Floats]:
    """The volatilities of the log-barrier and the least-squares portfolios, at each floor."""
    cov, limits = FOUR.cov(), [Bounds(lower=[floor, 0.0, 0.0, 0.0]) for floor in floors]
    barrier = [
        solve(cov, _BUDGETS, constraints=limit, formulation="absolute", method=method)
        for limit in limits
    ]
    squares = [least_squares(cov, _BUDGETS, constraints=limit) for limit in limits]
    return np.array([x.volatility for x in barrier]), np.array([x.volatility for x in squares])


def draw(method: Method = "auto") -> Figure:
    barrier, squares = volatilities(_FLOORS, method)
    figure = new_figure(7.0, 4.2)
    ax = figure.subplots()
    ax.plot(100 * _FLOORS, 100 * barrier, label="Log barrier")
    ax.plot(100 * _FLOORS, 100 * squares, "--", label="Least squares")
    ax.set(
        title="Figure 1: volatility under a floor on the first asset",
        xlabel="Floor on $x_1$ (%)",
        ylabel="Volatility (%)",
        xlim=(0, 100),
    )
    ax.grid(alpha=0.3)
    ax.legend()
    return figure
