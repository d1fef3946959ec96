"""Charts of a portfolio's weights, exposures and risk. They need the `plot` extra's matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskbudget._base.types import Grouping
from riskbudget._results import charts
from riskbudget._results.portfolio import Portfolio

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["exposures", "factor_risk", "risk", "weights"]


def weights(result: Portfolio, by: Grouping | None = None, ax: Axes | None = None) -> Axes:
    """Draw the weights, with a mark at the benchmark's where there is one.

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
    """Draw the shares of risk, with a mark at each budget. The title names the measure.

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


def exposures(result: Portfolio, ax: Axes | None = None) -> Axes:
    """Draw the exposure to each factor, with a mark at the benchmark's where there is one.

    Up to 24 factors get a bar each. Of more, those are shown that carry the most risk or differ
    most from the benchmark.

    Args:
        result: Any portfolio that riskbudget returned for a `FactorModel`.
        ax: Where to draw, as for `weights`.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: `result` is not a portfolio, or did not come from a `FactorModel`.
        ImportError: matplotlib is not installed.

    Examples:
        >>> model = rb.FactorModel(pd.DataFrame({"Market": [1.5, 0.5]}), [[0.03]], [0.02, 0.02])
        >>> rb.plot.exposures(rb.decompose(model, [0.25, 0.75])).texts[0].get_text()
        '0.750'
    """
    return charts.exposures(result, ax)


def factor_risk(result: Portfolio, ax: Axes | None = None) -> Axes:
    """Draw each factor's share of the risk, and the specific share.

    Args:
        result: Any portfolio that riskbudget returned for a `FactorModel`.
        ax: Where to draw, as for `weights`.

    Returns:
        The axes that were drawn on. They have the same rows as those of `exposures`.

    Raises:
        InputError: `result` is not a portfolio, or did not come from a `FactorModel`.
        ImportError: matplotlib is not installed.

    Examples:
        >>> model = rb.FactorModel(pd.DataFrame({"Market": [1.5, 0.5]}), [[0.03]], [0.02, 0.02])
        >>> ax = rb.plot.factor_risk(rb.decompose(model, [0.5, 0.5]))
        >>> [figure.get_text() for figure in ax.texts]
        ['75.0%', '25.0%']
    """
    return charts.factor_risk(result, ax)
