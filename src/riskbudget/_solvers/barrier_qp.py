"""A quadratic programme with a log barrier, whose Hessian is FF' + diag(d). With δ = x − center:

    minimise  g'δ + ½‖F'δ‖² + ½·Σ d_i·δ_i² − κ·Σ b_i·ln x_i   over the region

It has few multipliers: one for each row, one for each ball, and the exposures F'δ. Given them,
each weight has a closed form, so Newton's method runs on the multipliers alone.

`subspace` solves one at each iteration. With κ = 0 it is the x-step of `admm_qp`, and the
projection of `least_squares`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from riskbudget._base.memory import require_memory
from riskbudget._base.types import EPSILON, FEASIBILITY, Floats
from riskbudget._kernels.dual import Dual, set_slopes
from riskbudget._kernels.dual_newton import (
    ELIMINATION_ERROR,
    HESSIAN,
    NEW_HESSIAN,
    NO_HESSIAN,
    STATE_SIZE,
    UNFINISHED_HESSIAN,
    maximise,
)
from riskbudget._kernels.products import transpose_rows
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers import large_hessian
from riskbudget._solvers.failures import Stalled
from riskbudget._solvers.monitor import Monitor

#: A tolerance for weights and limits that is about as tight as rounding allows.
ROUNDED = 1e-14

# A solve usually takes under ten Newton steps. With limits that conflict it would never end.
_MOST_STEPS = 200

# From this many factors, BLAS builds the Hessian. With fewer, its threads cost more than they gain,
# above all on busy cores.
_BLAS_FROM = 320

# Multiplications in one call of the kernel: a small part of a second, so Ctrl-C is prompt.
_WORK_PER_CALL = 1e9


def blank_columns(problem: Problem, factors: int) -> Floats:
    """An array for `BarrierQP`: a row that it uses for each ball, then a row for each factor."""
    return np.empty((len(problem.region.balls) + factors, problem.count))


class BarrierQP:
    """Its multipliers stay warm from one solve to the next.

    To state the objective, fill `diagonal` and then call `recenter`. `solve` leaves the minimiser
    in `x`.
    """

    def __init__(self, problem: Problem, monitor: Monitor, columns: Floats) -> None:
        self._monitor = monitor
        self._rows = len(problem.region.rows.lower)
        self._limits = limits = self._rows + len(problem.region.balls)
        require_memory(2 * limits**2, f"Solving under {limits:,} rows", "Use fewer rows.")
        self._dual = _new_dual(problem, columns)
        self.diagonal, self.x = self._dual.diagonal, self._dual.x
        self._factors, self._steps_a_call, self._gross = 0, 1, 0.0
        self.forget()

    @property
    def exposures(self) -> Floats:
        """F'δ at the minimiser."""
        return self._dual.exposures[: self._factors]

    def forget(self) -> None:
        """Start the next solve from no multipliers."""
        dual = self._dual
        dual.duals[:] = dual.step[:] = dual.slope_steps[:] = 0.0
        dual.state[HESSIAN] = NO_HESSIAN

    def start_from(self, multipliers: Floats) -> None:
        """Those of the rows and then the balls. `recenter` must follow."""
        self._dual.duals[: self._limits] = multipliers

    def recenter(
        self,
        columns: Floats,
        factors: int,
        center: Floats,
        gradient: Floats,
        gross: float,
        last_exposure: float = 0.0,
    ) -> None:
        """Set F, the center and g.

        Args:
            columns: As `blank_columns` shapes them. They may have rows to spare.
            factors: How many of those rows are F.
            gross: The center's undiversified volatility, which sets the scale of rounding errors.
            last_exposure: A guess of the last entry of F'δ. The others start at 0.
        """
        dual, limits = self._dual, self._limits
        if columns is not dual.columns or factors != self._factors:
            dual.state[HESSIAN] = NO_HESSIAN
        if columns is not dual.columns:
            multipliers = dual.duals[:limits]
            self._dual = dual = dual._replace(**_sized_by(columns, limits))
            dual.duals[:limits] = multipliers
        self._factors, self._gross = factors, gross
        work = len(center) * (factors + 10) ** 2 + (limits + factors) ** 3
        self._steps_a_call = min(_MOST_STEPS, 1 + int(_WORK_PER_CALL / work))
        dual.duals[limits : limits + factors] = 0.0
        if last_exposure:
            dual.duals[limits + factors - 1] = last_exposure
        dual.center[:] = center
        set_slopes(dual, factors, gradient)

    def add_to_gradient(self, change: Floats) -> None:
        self._dual.slopes[:] += change

    def solve(self, kappa: float, limit_tolerance: float, exposure_tolerance: float) -> None:
        """Find the minimiser, or raise Stalled."""
        dual, factors, gross = self._dual, self._factors, self._gross
        tolerances = max(limit_tolerance, 4 * EPSILON), max(exposure_tolerance, 2 * EPSILON * gross)
        steps, uses_blas = 0, factors >= _BLAS_FROM
        while steps < _MOST_STEPS:
            first, last = steps, min(steps + self._steps_a_call, _MOST_STEPS)
            done, steps = maximise(dual, factors, kappa, gross, *tolerances, first, last, uses_blas)
            self._monitor.newton_steps += steps - first
            if done:
                return
            if dual.state[HESSIAN] == UNFINISHED_HESSIAN:
                uses_blas = self._finish_hessian()
            elif steps < last:
                break
            self._monitor.check_time()
        raise Stalled

    def _finish_hessian(self) -> bool:
        """False where rounding makes it indefinite, which only the kernel's own way survives."""
        dual, size = self._dual, self._limits + self._factors
        hessian, dense = dual.hessian[:size, :size], slice(self._rows, size)
        large_hessian.add_gram(dual.columns[: size - self._rows], dual.trial, hessian[dense, dense])
        diagonal = np.einsum("ii->i", hessian)
        diagonal *= 1.0 + ELIMINATION_ERROR
        diagonal[self._limits :] += 1.0
        is_definite = large_hessian.eliminate(hessian, self._limits)
        dual.state[HESSIAN] = NEW_HESSIAN if is_definite else NO_HESSIAN
        return is_definite

    def candidate(self, lam: float, t: float) -> Candidate:
        """The minimiser, with its multipliers on the volatility's scale, given t = σ(x)/c."""
        multipliers = self._dual.duals[: self._limits] / t
        return Candidate(self.x.copy(), lam, multipliers[: self._rows], multipliers[self._rows :])


def _new_dual(problem: Problem, columns: Floats) -> Dual:
    region, n = problem.region, problem.count
    rows, balls, kinks = region.rows, region.balls, problem.conditions.centers
    limits = len(rows.lower) + len(balls)
    by_asset = np.zeros(n + 1, np.intp), np.empty_like(rows.assets), np.empty_like(rows.values)
    if len(rows.lower):
        transpose_rows(*rows[:3], *by_asset)
    return Dual(
        problem.budgets,
        region.lower,
        region.upper,
        *rows[:3],
        *by_asset,
        ball_centers=np.array([ball.center for ball in balls]).reshape(-1, n),
        ball_curvatures=np.array([(ball.p - 1.0) / ball.radius for ball in balls]),
        kinks=np.sort(kinks, axis=0) if len(kinks) > 1 else kinks,
        floors=np.concatenate((rows.lower, len(balls) * [-math.inf])),
        caps=np.concatenate((rows.upper, [ball.radius / ball.p for ball in balls])),
        allowances=np.concatenate((region.row_tolerances(), len(balls) * [FEASIBILITY])),
        diagonal=np.empty(n),
        center=np.empty(n),
        slopes=np.empty((len(kinks) + 1, n)),
        x=np.zeros(n),
        state=np.zeros(STATE_SIZE),
        slope_steps=np.empty((len(kinks) + 1, n)),
        trial=np.empty(n),
        reduced=np.empty((limits + 2, limits)),
        sides=np.empty(limits, np.intp),
        working=np.empty(limits, np.intp),
        **_sized_by(columns, limits),
    )


def _sized_by(columns: Floats, limits: int) -> dict[str, Any]:
    """The arrays of a `Dual` that grow with the number of factors."""
    size = limits + len(columns)
    return {
        "columns": columns,
        "duals": np.zeros(size),
        "exposures": np.empty(len(columns)),
        "hessian": np.empty((size + 3, size + 3)),
        "gradient": np.empty(size),
        "step": np.zeros(size),
    }
