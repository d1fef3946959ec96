"""Solves the whole problem for a factor model of Σ around a center, with δ = x − center:

    minimise  g'δ + ½‖F'δ‖² + ½·Σ d_i·δ_i² − κ·Σ b_i·ln x_i   over the region

It has few multipliers: one for each row, one for turnover, and the exposures F'δ. Given them,
each weight has a closed form, so Newton's method runs on the multipliers alone.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._certificate import Candidate
from riskbudget._kernels.dual import DAMPING, HESSIAN_KAPPA, Dual, maximise, recenter
from riskbudget._kernels.products import transpose_rows
from riskbudget._memory import require_memory
from riskbudget._problem import Problem
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import StalledError
from riskbudget._types import EPSILON, Floats, Values

_MOST_STEPS = 200

# Multiplications in one call of the kernel: a small part of a second, so Ctrl-C is prompt.
_WORK_PER_CALL = 1e9

_FIRST_DAMPING = 1e-4


class Model:
    """The model's multipliers and weights, which stay warm from one solve to the next."""

    def __init__(self, problem: Problem, monitor: Monitor, columns: Floats) -> None:
        region, n = problem.region, problem.assets.count
        rows = region.rows
        self._monitor = monitor
        self._rows, self._balls = len(rows.lower), len(region.balls)
        self._factors = 0
        self._gross = 0.0
        limits = self._rows + 1
        require_memory(2 * limits**2, f"Solving under {limits:,} rows", "Use fewer rows.")
        by_asset = np.zeros(n + 1, np.intp), np.empty_like(rows.assets), np.empty_like(rows.values)
        if self._rows:
            transpose_rows(*rows[:3], *by_asset)
        turnover = region.balls[0] if region.balls else None
        self.dual = Dual(
            problem.budgets,
            region.lower,
            region.upper,
            turnover.center if turnover else np.empty(0),
            *rows[:3],
            *by_asset,
            np.concatenate((rows.lower, (-math.inf,))),
            np.concatenate((rows.upper, (turnover.radius if turnover else math.inf,))),
            diagonal=np.empty(n),
            center=np.empty(n),
            buy=np.empty(n),
            sell=np.empty(n),
            x=np.zeros(n),
            memory=np.array([_FIRST_DAMPING, math.nan, 0.0, 0.0, 0.0]),
            by_asset=np.empty((2, n)),
            reduced=np.empty((limits + 2, limits)),
            sides=np.empty(limits, np.intp),
            working=np.empty(limits, np.intp),
            **_sized_by(columns, limits),
        )

    def forget(self) -> None:
        """Start the next solve from no multipliers."""
        self.dual.duals[:] = 0.0
        self.dual.memory[[DAMPING, HESSIAN_KAPPA]] = _FIRST_DAMPING, math.nan

    def recenter(
        self, columns: Floats, exposures: Floats, center: Floats, gradient: Floats, gross: float
    ) -> None:
        """Set the model, whose diagonal is already in place, and a guess of its exposures."""
        dual, limits = self.dual, self._rows + 1
        if columns is not dual.columns:
            multipliers = dual.duals[:limits]
            self.dual = dual = dual._replace(**_sized_by(columns, limits))
            dual.duals[:limits] = multipliers
            dual.memory[HESSIAN_KAPPA] = math.nan
        if len(exposures) != self._factors:
            dual.memory[HESSIAN_KAPPA] = math.nan
        self._factors, self._gross = len(exposures), gross
        dual.duals[limits : limits + self._factors] = exposures
        dual.center[:] = center
        recenter(dual, self._factors, gradient)

    def tilt(self, change: Floats) -> None:
        """Add to the gradient g."""
        self.dual.buy[:] += change
        self.dual.sell[:] += change

    def solve(self, kappa: float, limit_tolerance: float, exposure_tolerance: float) -> None:
        """Leave the minimiser in `dual.x`."""
        dual, factors, gross = self.dual, self._factors, self._gross
        work = len(dual.x) * (factors + 10) ** 2 + (self._rows + factors) ** 3
        batch = max(1, min(_MOST_STEPS, int(_WORK_PER_CALL / work)))
        tolerances = max(limit_tolerance, 4 * EPSILON), max(exposure_tolerance, 2 * EPSILON * gross)
        for first in range(0, _MOST_STEPS, batch):
            done, steps = maximise(dual, factors, kappa, gross, *tolerances, first, first + batch)
            self._monitor.newton_steps += steps - first
            if done:
                return
            if steps < first + batch:
                break
            self._monitor.check_time()
        raise StalledError

    def candidate(self, lam: float, t: float) -> Candidate:
        """The solution, with its multipliers on the volatility's scale, given t = σ(x)/c."""
        multipliers = self.dual.duals[: self._rows + self._balls] / t
        rows, balls = multipliers[: self._rows], multipliers[self._rows :]
        return Candidate(self.dual.x.copy(), lam, rows, balls)


def _sized_by(columns: Floats, limits: int) -> dict[str, Values]:
    size = limits + len(columns)
    return {
        "columns": columns,
        "duals": np.zeros(size),
        "hessian": np.empty((size + 3, size + 3)),
        "by_dual": np.empty((2, size)),
    }
