"""Computes the paper's portfolios, and sets each figure beside the published one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget._api.comparisons.decompose import decompose
from riskbudget._api.comparisons.least_squares import least_squares
from riskbudget._api.comparisons.naive import naive
from riskbudget._api.solving import solve
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Method
from riskbudget._results.portfolio import Portfolio
from riskbudget._studies.paper.tables import Published

#: One unit of the last digit that the paper prints: 0.01 percentage points.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Reproduction:
    """One portfolio of the paper, computed again.

    Attributes:
        method: What computed it.
        figures: The computed and the published values of each printed figure, in fractions.
        refused: Whether the method that was asked for cannot take it, so that "auto" stood in.
    """

    method: str
    figures: dict[str, tuple[Floats, Floats]]
    refused: bool

    @property
    def difference(self) -> float:
        """The largest of any figure; NaN if one is."""
        gaps = [np.abs(ours - theirs).max() for ours, theirs in self.figures.values()]
        return float(np.max(gaps))

    @property
    def matches(self) -> bool:
        return self.difference <= TOLERANCE


def compute(entry: Published, method: Method = "auto") -> Portfolio:
    """The portfolio, from its problem alone. `method` applies to those of `solve`."""
    cov, budgets, limits = entry.cov(), entry.budgets(), entry.constraints()
    if entry.kind == "given":
        return decompose(cov, entry.figures()["weights"])
    if entry.kind == "barrier":
        return solve(cov, budgets, constraints=limits, formulation="absolute", method=method)
    return (naive if entry.kind == "naive" else least_squares)(cov, budgets, constraints=limits)


def reproduce(entry: Published, method: Method = "auto") -> Reproduction:
    try:
        portfolio, refused = compute(entry, method), False
    except InputError:
        portfolio, refused = compute(entry, "auto"), True
    figures = {
        name: (np.atleast_1d(getattr(portfolio, name)), np.atleast_1d(published))
        for name, published in entry.figures().items()
    }
    return Reproduction(portfolio.method, figures, refused)
