"""The two ways in which the paper splits the objective into f(x) + g(z) for ADMM.

Each step minimises its part plus ½·Σ φ_i·(· − v_i)². `accuracy` is how much ADMM's iterate last
moved, in relative terms: a step need only be somewhat more exact than that.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from riskbudget._base.memory import require_memory
from riskbudget._base.types import Floats
from riskbudget._kernels.coordinate import Coordinates, barrier_prox
from riskbudget._kernels.products import dot
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers.dykstra import Dykstra
from riskbudget._solvers.model import Model, blank_columns
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.steps import Step

_MOST_STEPS, _MOST_CYCLES = 30, 200

# Projections that may fail to settle before the limits are suspected of having no common point.
_MOST_UNSETTLED = 5

# Σx is kept up to date by additions, whose rounding adds up.
_REFRESH_EVERY = 200


class Splitting(Protocol):
    def restart(self) -> None: ...

    def x_step(self, lam: float, phi: Floats, v: Floats, accuracy: float) -> Floats: ...

    def z_step(self, lam: float, phi: Floats, v: Floats, accuracy: float) -> Floats: ...

    def candidate(self, lam: float) -> Candidate:
        """Whichever of x and z respects the limits, with its multipliers."""


class ProjectedSplitting:
    """f is the risk and the barrier, minimised by descent steps; g is the region (equation 30)."""

    def __init__(self, problem: Problem, monitor: Monitor, step: Step) -> None:
        self._problem, self._monitor, self._step = problem, monitor, step
        n = problem.assets.count
        self._no_bounds = np.full(n, -math.inf), np.full(n, math.inf)
        self._unsettled = 0
        self.restart()

    def restart(self) -> None:
        self._x, self._z = self._problem.start.copy(), self._problem.start
        self._product = self._problem.covariance.times(self._x)
        self._dykstra = Dykstra.onto(self._problem.region)

    def x_step(self, lam: float, phi: Floats, v: Floats, accuracy: float) -> Floats:
        problem, x = self._problem, self._x
        if self._monitor.iterations % _REFRESH_EVERY == 0:
            self._product = problem.covariance.times(x)
        terms = Coordinates(problem.returns + phi * v, phi, lam * problem.budgets, *self._no_bounds)
        size = np.where(problem.budgets > 0.0, x, 1.0 / len(x))
        for _ in range(_MOST_STEPS):
            before = x.copy()
            self._step(terms, x, self._product)
            if (np.abs(x - before) / size).max() <= max(accuracy, 1e-14):
                break
            self._monitor.check_time()
        return x.copy()

    def z_step(self, lam: float, phi: Floats, v: Floats, accuracy: float) -> Floats:
        tolerance = max(0.003 * accuracy, 2e-15)
        self._z, settled = self._dykstra.run(v, 1.0 / phi, tolerance, _MOST_CYCLES)
        self._unsettled += not settled
        if self._unsettled == _MOST_UNSETTLED:
            self._monitor.suspect()
        return self._z

    def candidate(self, lam: float) -> Candidate:
        dykstra, balls = self._dykstra, len(self._problem.region.balls)
        normals = tuple(dykstra.corrections[balls:-1].copy())
        rows = dykstra.row_multipliers.copy()
        return Candidate(self._z, lam, rows, dykstra.multipliers[:balls].copy(), normals)


class QuadraticSplitting:
    """f is the risk over the region, and g the barrier (equation 31).

    In variance form, with t = σ(x)/c renewed at each step, f is a quadratic programme: the factor
    model's problem, with the exact factors of Σ and no barrier.
    """

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem = problem
        rank, n = problem.covariance.rank, problem.assets.count
        require_memory(rank * (n + rank), "admm_qp", 'Use method="auto" or "admm_ccd".')
        self._columns = blank_columns(problem, rank)
        problem.covariance.write_factors(self._columns[len(problem.region.balls) :])
        self._model = Model(problem, monitor, self._columns)
        self.restart()

    def restart(self) -> None:
        self._x, self._t = self._problem.start, 0.0
        self._model.forget()

    def x_step(self, lam: float, phi: Floats, v: Floats, accuracy: float) -> Floats:
        problem, model, x = self._problem, self._model, self._x
        covariance = problem.covariance
        product, gross = covariance.times(x), dot(covariance.volatilities, np.abs(x) + np.abs(v))
        self._t = t = math.sqrt(max(dot(x, product), 1e-16 * gross**2)) / problem.c
        model.dual.diagonal[:] = covariance.specific + t * phi
        gradient = product + t * (phi * (x - v) - problem.returns)
        model.recenter(self._columns, np.zeros(covariance.rank), x, gradient, gross)
        model.solve(0.0, 1e-14, 1e-4 * accuracy * t)
        self._x = model.dual.x.copy()
        return self._x

    def z_step(self, lam: float, phi: Floats, v: Floats, accuracy: float) -> Floats:
        barrier_prox(v, lam * self._problem.budgets / phi)
        return v

    def candidate(self, lam: float) -> Candidate:
        return self._model.candidate(lam, self._t)
