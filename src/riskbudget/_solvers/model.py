"""Solves the whole problem for a factor model of Σ around a center, with δ = x − center:

    minimise  g'δ + ½‖F'δ‖² + ½·Σ d_i·δ_i² − κ·Σ b_i·ln x_i   over the region

It has few multipliers: one for each row, one for each ball, and the exposures F'δ. Given them,
each weight has a closed form, so Newton's method runs on the multipliers alone.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.memory import require_memory
from riskbudget._base.types import EPSILON, Floats, Values
from riskbudget._kernels.dual import DAMPING, HESSIAN_KAPPA, maximise
from riskbudget._kernels.model import Dual, model_sums, recenter
from riskbudget._kernels.products import transpose_rows
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import StalledError

_MOST_STEPS = 200

# Multiplications in one call of the kernel: a small part of a second, so Ctrl-C is prompt.
_WORK_PER_CALL = 1e9

_FIRST_DAMPING = 1e-4


def blank_columns(problem: Problem, factors: int) -> Floats:
    """An array for `Model`: a row that it uses for each ball, then a row for each factor."""
    return np.empty((len(problem.region.balls) + factors, problem.assets.count))


class Model:
    """The model's multipliers and weights, which stay warm from one solve to the next."""

    def __init__(self, problem: Problem, monitor: Monitor, columns: Floats) -> None:
        region, n = problem.region, problem.assets.count
        rows = region.rows
        self._monitor = monitor
        self._rows, self._balls = len(rows.lower), len(region.balls)
        self._factors, self._batch = 0, 1
        self._gross = 0.0
        limits, balls = self._rows + self._balls, region.balls
        require_memory(2 * limits**2, f"Solving under {limits:,} rows", "Use fewer rows.")
        by_asset = np.zeros(n + 1, np.intp), np.empty_like(rows.assets), np.empty_like(rows.values)
        if self._rows:
            transpose_rows(*rows[:3], *by_asset)
        kinks = problem.conditions.centers
        self.dual = Dual(
            problem.budgets,
            region.lower,
            region.upper,
            *rows[:3],
            *by_asset,
            ball_centers=np.array([ball.center for ball in balls]).reshape(-1, n),
            bends=np.array([(ball.p - 1.0) / ball.radius for ball in balls]),
            kinks=np.sort(kinks, axis=0) if len(kinks) > 1 else kinks,
            floors=np.concatenate((rows.lower, len(balls) * [-math.inf])),
            caps=np.concatenate((rows.upper, [ball.radius / ball.p for ball in balls])),
            diagonal=np.empty(n),
            center=np.empty(n),
            slopes=np.empty((len(kinks) + 1, n)),
            x=np.zeros(n),
            memory=np.array([_FIRST_DAMPING, math.nan, 0.0, 0.0, 0.0]),
            pushes=np.zeros((len(kinks) + 1, n)),
            trial=np.empty(n),
            reduced=np.empty((limits + 2, limits)),
            sides=np.empty(limits, np.intp),
            working=np.empty(limits, np.intp),
            **_sized_by(columns, limits),
        )

    def forget(self) -> None:
        """Start the next solve from no multipliers."""
        self.dual.duals[:] = self.dual.step[:] = self.dual.pushes[:] = 0.0
        self.dual.memory[[DAMPING, HESSIAN_KAPPA]] = _FIRST_DAMPING, math.nan

    def recenter(
        self, columns: Floats, exposures: Floats, center: Floats, gradient: Floats, gross: float
    ) -> None:
        """Set the model, whose diagonal is already in place, and a guess of its exposures."""
        dual, limits = self.dual, self._rows + self._balls
        if columns is not dual.columns:
            multipliers = dual.duals[:limits]
            self.dual = dual = dual._replace(**_sized_by(columns, limits))
            dual.duals[:limits] = multipliers
            dual.memory[HESSIAN_KAPPA] = math.nan
        if len(exposures) != self._factors:
            dual.memory[HESSIAN_KAPPA] = math.nan
        self._factors, self._gross = len(exposures), gross
        work = len(center) * (self._factors + 10) ** 2 + (limits + self._factors) ** 3
        self._batch = min(_MOST_STEPS, 1 + int(_WORK_PER_CALL / work))
        dual.duals[limits : limits + self._factors] = exposures
        dual.center[:] = center
        recenter(dual, self._factors, gradient)

    def tilt(self, change: Floats) -> None:
        """Add to the gradient g."""
        self.dual.slopes[:] += change

    def solve(self, kappa: float, limit_tolerance: float, exposure_tolerance: float) -> None:
        """Leave the minimiser in `dual.x`."""
        dual, factors, gross, batch = self.dual, self._factors, self._gross, self._batch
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

    def sums(self, product: Floats, returns: Floats) -> tuple[float, float, float]:
        """The solution's x'Σx on the model, given product = Σ·center; its π'x; and its total."""
        dual = self.dual
        exposures = dual.exposures[: self._factors]
        return model_sums(dual.x, dual.center, dual.diagonal, product, returns, exposures)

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
        "exposures": np.empty(len(columns)),
        "hessian": np.empty((size + 3, size + 3)),
        "gradient": np.empty(size),
        "step": np.zeros(size),
    }
