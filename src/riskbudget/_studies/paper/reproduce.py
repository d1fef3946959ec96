"""Computes the paper's portfolios, and sets each figure beside the published one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget._api.comparisons.decompose import decompose
from riskbudget._api.comparisons.least_squares import least_squares
from riskbudget._api.comparisons.naive import naive
from riskbudget._api.solving import solve
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats
from riskbudget._problem.problem import read_problem
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.methods import choose_method
from riskbudget._studies.paper.tables import Published

#: One unit of the last digit that the paper prints: 0.01 percentage points.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Comparison:
    """The computed and the published values of each printed figure, in fractions."""

    method: str
    figures: dict[str, tuple[Floats, Floats]]

    @property
    def difference(self) -> float:
        """The largest of any figure; NaN if one is."""
        gaps = [np.abs(ours - theirs).max() for ours, theirs in self.figures.values()]
        return float(np.max(gaps))

    @property
    def matches(self) -> bool:
        return self.difference <= TOLERANCE


def takes(method: str, entry: Published) -> bool:
    """Whether the method of `solve` can compute this portfolio."""
    if entry.kind != "barrier":
        return False
    problem = read_problem(entry.cov(), entry.budgets(), constraints=entry.constraints())
    try:
        choose_method(problem, method)
    except InputError:
        return False
    return True


def compute(entry: Published, method: str = "auto") -> Portfolio:
    """The portfolio, from its problem alone. `method` applies to those of `solve`."""
    cov, budgets, limits = entry.cov(), entry.budgets(), entry.constraints()
    if entry.kind == "given":
        return decompose(cov, entry.figures()["weights"])
    if entry.kind == "barrier":
        return solve(cov, budgets, constraints=limits, formulation="absolute", method=method)
    return (naive if entry.kind == "naive" else least_squares)(cov, budgets, constraints=limits)


def compare(entry: Published, method: str = "auto") -> Comparison:
    portfolio = compute(entry, method)
    figures = {
        name: (np.atleast_1d(getattr(portfolio, name)), np.atleast_1d(published))
        for name, published in entry.figures().items()
    }
    return Comparison(portfolio.method, figures)
