"""Small problems under bounds, rows, turnover and costs, each solved on one exact model.

The kernels explain nothing. A matrix that fails a check or is nearly singular, limits that
conflict, a plateau and a λ that is far off or missing get no answer here, and go the general way.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.reductions import least
from riskbudget._base.types import Floats
from riskbudget._kernels import limited
from riskbudget._kernels.optimality import Conditions
from riskbudget._problem.certificate import Assessment, Candidate, Certificate
from riskbudget._problem.covariance import irregular
from riskbudget._problem.limits.curved import Curved
from riskbudget._problem.region import Region
from riskbudget._solvers.attempt import DIVERGENCE
from riskbudget._solvers.barrier_qp import ROUNDED, new_dual
from riskbudget._solvers.row_layout import RowLayout
from riskbudget._solvers.search.lambda_search import (
    ANYWHERE,
    MARGIN,
    NEARBY,
    ON_TARGET,
    equation_of,
)
from riskbudget._solvers.search.plateau import PROBE

# With more assets, a basis of a few factors saves more in each Newton step than its Python costs.
_MOST_ASSETS = 110

# With more rows, it pays to sort them by how each is quickest to handle.
_MOST_ROWS = 64

# A total that moves by less than this may be on a plateau. It is twice what the general way allows,
# so that the general way decides every close case.
_LEVEL = 4.0 * ON_TARGET


def suits_exact_model(region: Region) -> bool:
    """Whether the region is small, has only limits that the kernels take, and allows all assets."""
    return (
        len(region.upper) <= _MOST_ASSETS
        and len(region.rows.lower) <= _MOST_ROWS
        and len(region.curved) + bool(region.costs) == len(region.kinks)
        and least(region.upper) > 0.0
    )


class ExactModel:
    """The arrays for one region, which serve one matrix after another on one thread."""

    def __init__(self, region: Region, c: float, tol: float, target: float | None) -> None:
        """A region that is fully invested is solved scale-free."""
        self._region = region
        n, rows = len(region.upper), region.rows
        budgets, columns = np.empty(n), np.empty((len(region.balls) + n, n))
        self._dual = new_dual(region, budgets, RowLayout.plain(rows, n), columns)
        limits = region.lower, region.upper, *rows[:3], region.kinks, region.cost_slopes
        self._conditions = Conditions(np.empty(n), np.zeros(n), budgets, *limits)
        tolerance = min(MARGIN * tol, ON_TARGET)
        reach = ANYWHERE if region.invested or target else NEARBY
        self._equation = equation_of(region, target, tolerance, reach)
        self._settings = limited.Settings(c, tol, ROUNDED, 2.0 * PROBE, _LEVEL, DIVERGENCE)
        self._width = 3 * n + len(self._dual.caps) + limited.FIGURES

    def solve(
        self, matrix: Floats, budgets: Floats, start: Floats
    ) -> tuple[Certificate, int, int] | None:
        """The certificate, and the counts of Newton steps and of λ. Σ must be read-only."""
        n, region, answer = len(start), self._region, np.empty(self._width)
        self._dual.budgets[:] = budgets
        terms = self._dual, self._conditions, self._equation, self._settings
        if not limited.solve_limited(matrix, start, irregular(n), *terms, answer):
            return None
        figures = answer[-limited.FIGURES :].tolist()
        residual, lam, variance, undiversified, total, breach, steps, lambda_steps = figures
        first_ball = 3 * n + len(region.rows.lower)
        balls: dict[Curved, float] = {
            ball: answer.item(k) for k, ball in enumerate(region.balls, first_ball)
        }
        candidate = Candidate(answer[:n], lam, answer[3 * n : first_ball], balls)
        risk, bounds = self._settings.c * math.sqrt(variance), answer[2 * n : 3 * n]
        assessed = Assessment(variance, undiversified, risk, total, residual, residual, bounds, [])
        certificate = Certificate(candidate, assessed, answer[n : 2 * n], breach)
        return certificate, int(steps), int(lambda_steps)

    def solve_each(self, matrices: Floats, budgets: Floats, starts: Floats, out: Floats) -> None:
        """Set a row of out for each matrix: its weights, λ/R(x), and its residual or else NaN."""
        count, n = starts.shape
        answers = np.empty((count, self._width))
        terms = self._dual, self._conditions, self._equation, self._settings
        limited.solve_each_limited(matrices, budgets, starts, irregular(n), *terms, answers)
        with np.errstate(all="ignore"):
            risks = self._settings.c * np.sqrt(answers[:, limited.VARIANCE])
            out[:, n] = answers[:, limited.LAMBDA] / risks
        out[:, :n], out[:, -1] = answers[:, :n], answers[:, limited.RESIDUAL]
