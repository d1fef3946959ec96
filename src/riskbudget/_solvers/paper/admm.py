"""ADMM on f(x) + g(z) with x = z: the paper's Algorithm 2.

    x ← argmin f(x) + ½·‖x − (z − u)‖²_φ
    z ← argmin g(z) + ½·‖z − (x + u)‖²_φ
    u ← u + x − z

It keeps y = φ·u, which a change of φ leaves as it is. It stops on the certificate's residual,
since x − z can vanish far from the solution. Unless the user gives φ, as the paper does, each
iteration ends with Anderson's extrapolation. A careful attempt does without: an overshoot can leave
multipliers on nearly parallel limits that Dykstra's cycles take too long to unwind.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.certificate import assess, certify
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Stalled
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.paper.anderson import Anderson
from riskbudget._solvers.paper.penalty import Scale, penalty_of
from riskbudget._solvers.paper.splittings import Splitting
from riskbudget._solvers.search.path import Point

# Iterations at one λ that may bring no progress.
_PATIENCE = 400

# The residual costs a product, so it is measured when likely to pass, or else this often.
_CHECK_EVERY = 25

# The residual is forecast as the iterate's movement times a ratio, which is kept in this range.
_LEAST_RATIO, _MOST_RATIO = 0.3, 1e3

# A relative movement this small is rounding: the iterate is at rest.
_AT_REST = 1e-12

# The extrapolation makes up for an x-step that is this many times less exact: mostly one sweep.
_LOOSER = 10.0

# Earlier iterations no longer describe the next once some φ has changed by this, as a logarithm.
_OTHER_PHI = 0.5


class Admm:
    """The path x(λ) by ADMM, warm-started with x, z, u and φ."""

    def __init__(self, problem: Problem, judge: Judge, splitting: Splitting) -> None:
        self._problem, self._judge, self._splitting = problem, judge, splitting
        # An asset with no budget may have no weight, so its moves count against an equal weight.
        self._least_size = np.where(problem.budgets > 0.0, 0.0, 1.0 / problem.count)
        self._reset()

    def restart(self) -> None:
        self._splitting.restart()
        self._reset()

    def _reset(self) -> None:
        problem, start = self._problem, self._problem.start
        self._penalty = penalty_of(problem, self._judge.monitor.options)
        self._z, self._y = start, np.zeros(problem.count)
        volatility = math.sqrt(abs(dot(start, problem.covariance.times(start))))
        self._scale = Scale(0.0, start + self._least_size, volatility)
        self._movement = self._ratio = 1.0
        rows = 2 + len(self._splitting.start)
        self._anderson = Anderson(rows * problem.count, 2 * problem.count)

    def at(self, lam: float, accuracy: float) -> Point:
        monitor, splitting, penalty = self._judge.monitor, self._splitting, self._penalty
        self._begin(lam)
        patience, iteration = self._judge.patience(_PATIENCE), 0
        while True:
            monitor.begin_iteration()
            iteration += 1
            phi, before, u = penalty.phi, self._z, self._y / penalty.phi
            last_x = splitting.start[0].copy()
            slack = _LOOSER if self._anderson.is_extrapolating else 1.0
            x = splitting.x_step(lam, phi, before - u, slack * self._movement)
            relaxed = before + penalty.relaxation * (x - before)
            self._z = z = splitting.z_step(lam, phi, relaxed + u, self._movement)
            self._y += phi * (relaxed - z)

            self._record_movement(x, z, before)
            if monitor.options.phi is None and not self._judge.careful:
                self._extrapolate(np.sqrt(phi / lam) * [relaxed - before, x - last_x])
            if monitor.options.adaptive_phi and self._movement > _AT_REST:
                penalty.adapt(iteration, relaxed - z, z - before, self._scale)
                if penalty.phi is not phi:
                    self._note_change(phi)
            forecast = self._ratio * self._movement
            if forecast > accuracy and iteration % _CHECK_EVERY:
                monitor.report(z, forecast, lam)
            elif (point := self._measured(lam)).error <= accuracy:
                return point
            patience.spend(self._movement)

    def _begin(self, lam: float) -> None:
        if lam != self._scale.lam:
            # The weights will have to move about as much as λ has.
            self._movement = max(self._movement, min(abs(lam - self._scale.lam) / lam, 1.0))
            self._scale = self._scale._replace(lam=lam)
            phi = self._penalty.phi
            self._penalty.begin(self._scale)
            if len(phi):
                self._note_change(phi)

    def _note_change(self, last_phi: Floats) -> None:
        """Tell the extrapolation of a new λ or φ. What it keeps shows where a new λ leads."""
        change = np.abs(np.log(self._penalty.phi / last_phi)).max()
        self._anderson.interrupt(forget=change > _OTHER_PHI)

    def _extrapolate(self, residual: Floats) -> None:
        """Move z, y and the x-step's start. Σx is linear in x, so it follows at no cost."""
        start = self._splitting.start
        image = np.concatenate([self._z, self._y, *start])
        state = self._anderson.next_state(image, residual.ravel()).reshape(-1, len(self._z))
        # The barrier needs x above 0.
        if (state[2] + self._least_size).min() > 0.0:
            self._z, self._y[:], start[:] = state[0], state[1], state[2:]

    def _record_movement(self, x: Floats, z: Floats, before: Floats) -> None:
        """The largest of both residuals of ADMM, each relative to its weight."""
        size = np.maximum(np.abs(x), np.abs(z)) + self._least_size
        self._scale = Scale(self._scale.lam, size, self._scale.volatility)
        self._movement = float((np.maximum(np.abs(x - z), np.abs(z - before)) / size).max())
        if not self._movement < math.inf:
            raise Stalled

    def _measured(self, lam: float) -> Point:
        problem, candidate = self._problem, self._splitting.candidate(lam)
        # The certificate drops a row's multiplier until the row holds to rounding, which would have
        # every λ solved in full. So only a point that may be the answer is put to it.
        measured = assess(problem, candidate, problem.covariance.times(candidate.weights))
        if measured.excess <= self._judge.tol:
            candidate, measured, _, breach = certify(problem, candidate, free_total=True)
        else:
            breach = problem.region.breach(candidate.weights, problem.risk)
        self._scale = self._scale._replace(volatility=math.sqrt(abs(measured.variance)))
        point = self._judge.point(lam, candidate, measured)
        breach_error = self._judge.breach_error(breach, at_rest=self._movement <= _AT_REST)
        point = point._replace(error=max(point.error, breach_error))
        if point.error < math.inf and self._movement > 0.0:
            self._ratio = min(max(point.error / self._movement, _LEAST_RATIO), _MOST_RATIO)
        return point
