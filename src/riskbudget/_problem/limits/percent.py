"""Limits that look like percentages, where fractions are meant.

Such a limit cannot bind on weights that total 1, so the answer is certified without it. Caps that
are too loose on purpose are common too: 1, a large number for none, or a multiple of a benchmark.
"""

from __future__ import annotations

from collections.abc import Sequence

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import Floats, Mask
from riskbudget._problem.limits.shape import AssetNames, Shape

#: A cap from here up is no limit in percent either.
WHOLE = 100.0


def percent_warnings(shapes: Sequence[Shape], assets: AssetNames) -> list[RiskBudgetWarning]:
    """One warning that names the first such limit and counts the others, or none."""
    found = [each for shape in shapes for each in shape.percent_figures(assets)]
    if not found:
        return []
    what, figure = found[0]
    others = f" The same goes for {len(found) - 1} more of the limits." if found[1:] else ""
    message = (
        f"{what} is {figure:g}, which means {100 * figure:,.6g}% and so limits nothing. Weights are"
        f" fractions: for {figure:g}%, write {figure / 100:g}.{others}"
    )
    return [RiskBudgetWarning(message, cause="units")]


def looks_typed(figures: Floats) -> Mask:
    """Whether each figure is round enough to have been typed, rather than computed."""
    return figures.clip(-WHOLE, WHOLE).round(2) == figures
