"""The two ways in which the paper splits the objective into f(x) + g(z) for ADMM.

Each step minimises its part plus ½·Σ φ_i·(· − v_i)². `movement` is how much ADMM's iterate last
moved, in relative terms: a step need only be somewhat more exact than that.
"""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np

from riskbudget._base.errors import Message, argument
from riskbudget._base.memory import require_memory
from riskbudget._base.types import EPSILON, Floats
from riskbudget._kernels.coordinate import Coordinates, barrier_prox
from riskbudget._kernels.products import dot
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.limits.curved import Curved
from riskbudget._problem.problem import Problem
from riskbudget._solvers.barrier_qp import ROUNDED, BarrierQP, blank_columns
from riskbudget._solvers.failures import Diverged
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.paper.dykstra import Dykstra
from riskbudget._solvers.paper.steps import Iterate, Step

# ADMM makes up for an unfinished step, so each may take only so many sweeps or cycles.
_MOST_STEPS, _MOST_CYCLES = 30, 200

# The error of a projection, and of a quadratic programme, as shares of the movement.
_PROJECTION_SHARE, _QP_SHARE = 3e-3, 1e-4

# Dykstra's corrections grow for ever where the limits share no point. So many projections that
# fail to settle are the sign of it.
_MOST_UNSETTLED = 5


class Splitting(Protocol):
    #: Where the next x-step starts: x, then any rows that are linear in x. ADMM may move it.
    start: Floats

    def restart(self) -> None:
        """Go back to the problem's start."""

    def x_step(self, lam: float, phi: Floats, v: Floats, movement: float) -> Floats: ...

    def z_step(self, lam: float, phi: Floats, v: Floats, movement: float) -> Floats: ...

    def candidate(self, lam: float) -> Candidate:
        """Whichever of x and z respects the limits, with its multipliers."""


class ProjectedSplitting:
    """f is the risk and the barrier, and g the region (the paper's equation 30).

    With the coordinate sweep for its step, this makes ADMM the paper's Algorithm 4.
    """

    def __init__(self, problem: Problem, judge: Judge, step: Step) -> None:
        self._problem, self._judge, self._step = problem, judge, step
        self._no_bounds = np.full(problem.count, -math.inf), np.full(problem.count, math.inf)
        self._unsettled = 0
        self.restart()

    def restart(self) -> None:
        self._iterate, self._z = Iterate(self._problem), self._problem.start
        self.start = self._iterate.both
        self._dykstra = Dykstra.onto(self._problem.region)

    def x_step(self, lam: float, phi: Floats, v: Floats, movement: float) -> Floats:
        problem, x = self._problem, self._iterate.x
        terms = Coordinates(problem.returns + phi * v, phi, lam * problem.budgets, *self._no_bounds)
        size = np.where(problem.budgets > 0.0, x, 1.0 / len(x))
        for _ in range(_MOST_STEPS):
            before = x.copy()
            self._iterate.take(self._step, terms)
            if (np.abs(x - before) / size).max() <= max(movement, ROUNDED):
                break
            self._judge.monitor.check_time()
        return x.copy()

    def z_step(self, lam: float, phi: Floats, v: Floats, movement: float) -> Floats:
        tolerance = max(_PROJECTION_SHARE * movement, 8.0 * EPSILON)
        self._z, settled = self._dykstra.run(v, 1.0 / phi, tolerance, _MOST_CYCLES)
        self._unsettled += not settled
        if self._unsettled >= _MOST_UNSETTLED and not self._judge.careful:
            raise Diverged
        return self._z

    def candidate(self, lam: float) -> Candidate:
        region, dykstra = self._problem.region, self._dykstra
        balls = len(region.balls)
        multipliers = dykstra.multipliers[:balls].tolist()
        curved: dict[Curved, Any] = dict(zip(region.balls, multipliers, strict=True))
        curved.update(zip(region.sets, dykstra.corrections[balls:-1].copy(), strict=True))
        return Candidate(self._z, lam, dykstra.row_multipliers.copy(), curved)


class QuadraticSplitting:
    """f is the risk over the region, and g the barrier (the paper's equation 31).

    In variance form, with t = σ(x)/c renewed at each step, f is a quadratic programme: a
    `BarrierQP` on the exact factors of Σ, with no barrier.
    """

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem = problem
        rank = problem.covariance.rank
        advice = Message("Use ", argument("method", "auto"), ' or "admm_ccd".')
        require_memory(rank * (problem.count + rank), "admm_qp", advice)
        self._columns = blank_columns(problem, rank)
        problem.covariance.write_factors(self._columns[len(problem.region.balls) :])
        self._qp = BarrierQP(problem, monitor, self._columns)
        self.restart()

    def restart(self) -> None:
        self.start, self._t = np.array([self._problem.start]), 0.0
        self._qp.forget()

    def x_step(self, lam: float, phi: Floats, v: Floats, movement: float) -> Floats:
        problem, covariance, qp = self._problem, self._problem.covariance, self._qp
        x = self.start[0]
        product, undiversified = (
            covariance.times(x),
            dot(covariance.volatilities, np.abs(x) + np.abs(v)),
        )
        self._t = t = math.sqrt(max(dot(x, product), EPSILON * undiversified**2)) / problem.c
        diagonal = covariance.specific + t * phi
        gradient = product + t * (phi * (x - v) - problem.returns)
        qp.recenter(self._columns, covariance.rank, diagonal, x, gradient, undiversified)
        qp.solve(0.0, ROUNDED, _QP_SHARE * movement * t)
        x[:] = qp.x
        return qp.x.copy()

    def z_step(self, lam: float, phi: Floats, v: Floats, movement: float) -> Floats:
        barrier_prox(v, lam * self._problem.budgets / phi)
        return v

    def candidate(self, lam: float) -> Candidate:
        return self._qp.candidate(lam, self._t)
