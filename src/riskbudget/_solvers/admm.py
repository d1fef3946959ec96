"""ADMM on f(x) + g(z) with x = z (the paper's Algorithms 2 and 4):

    x ← argmin f(x) + ½·‖x − (z − u)‖²_φ
    z ← argmin g(z) + ½·‖z − (x + u)‖²_φ
    u ← u + x − z

It keeps y = φ·u, which a change of φ leaves as it is. It stops on the certificate's residual,
since x − z can vanish far from the solution.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.certificate import certify
from riskbudget._problem.problem import Problem
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import Patience, Point, StalledError
from riskbudget._solvers.splittings import Splitting

# Over-relaxation, which the paper's variants go without.
_RELAXATION = 1.6

# Iterations at one λ before the problem itself is suspected, and that may bring no progress.
_SUSPECT_AFTER, _PATIENCE = 500, 3000

# The residual costs a product, so it is measured when likely to pass, or else this often.
_CHECK_EVERY = 25

# φ follows the curvature this often, and its level the balance of the residuals.
_RENEW_EVERY, _IMBALANCE, _MOST_BOOST = 10, 5.0, 1e4

# A breach counts this much more than the residual, as limits must hold more tightly.
_BREACH_WEIGHT = 100.0


class Admm:
    """x(λ) by ADMM, warm-started with x, z, u and φ."""

    def __init__(self, problem: Problem, monitor: Monitor, splitting: Splitting) -> None:
        self._problem, self._monitor, self._splitting = problem, monitor, splitting
        self._options = monitor.options
        self._relaxation = _RELAXATION if self._options.phi is None else 1.0
        n = problem.assets.count
        self._unbudgeted = np.where(problem.budgets > 0.0, 0.0, 1.0 / n)
        self._reset()

    def restart(self) -> None:
        self._splitting.restart()
        self._reset()

    def _reset(self) -> None:
        self._z = self._problem.start
        self._size = self._z + self._unbudgeted
        self._y = np.zeros(len(self._z))
        self._phi = np.full(len(self._z), float(self._options.phi or 0.0))
        self._volatility = math.sqrt(abs(dot(self._z, self._problem.covariance.times(self._z))))
        self._lam, self._boost, self._movement = 0.0, 1.0, 1.0
        # The residual over the movement, when last measured.
        self._amplification = 1.0

    def at(self, position: float, accuracy: float) -> Point:
        monitor = self._monitor
        if position != self._lam:
            if self._options.phi is None and (self._options.adaptive_phi or not self._lam):
                self._follow_curvature(position)
            change = abs(position - self._lam) / position
            self._lam, self._movement = position, max(self._movement, min(change, 1.0))
        patience, count = Patience(_PATIENCE), 0
        while True:
            count += 1
            monitor.begin_iteration()
            self._iterate(count)
            if self._movement * self._amplification <= accuracy or count % _CHECK_EVERY == 0:
                if (point := self._measure()).error <= accuracy:
                    return point
            else:
                monitor.report(self._z, self._movement * self._amplification, position)
            if count == _SUSPECT_AFTER:
                monitor.suspect()
            patience.spend(self._movement)

    def _iterate(self, count: int) -> None:
        lam, phi, before = self._lam, self._phi, self._z
        u = self._y / phi
        x = self._splitting.x_step(lam, phi, before - u, self._movement)
        relaxed = before + self._relaxation * (x - before)
        self._z = z = self._splitting.z_step(lam, phi, relaxed + u, self._movement)
        self._y += phi * (relaxed - z)

        self._size = np.maximum(np.abs(x), np.abs(z)) + self._unbudgeted
        primal, dual = x - z, z - before
        self._movement = float((np.maximum(np.abs(primal), np.abs(dual)) / self._size).max())
        if not self._movement < math.inf:
            raise StalledError
        if self._options.adaptive_phi:
            self._adapt(count, relaxed - z, dual)

    def _adapt(self, count: int, primal: Floats, dual: Floats) -> None:
        options, phi = self._options, self._phi
        if options.phi is not None:
            # The paper's rule (its appendix A.7).
            r, s = dot(primal, primal), phi[0] ** 2 * dot(dual, dual)
            power = int(r > options.phi_balance * s) - int(s > options.phi_balance * r)
            if (
                _MOST_BOOST**-2
                < (boost := self._boost * options.phi_factor**power)
                < _MOST_BOOST**2
            ):
                self._boost, self._phi = boost, np.full(len(phi), options.phi * boost)
        elif count % _RENEW_EVERY == 0 and (count // _RENEW_EVERY).bit_count() <= 2:
            # Ever more rarely, since ADMM converges only once φ settles.
            r, s = dot(phi * primal, primal), dot(phi * dual, dual)
            if self._movement > 1e-12 and not s / _IMBALANCE**2 <= r <= s * _IMBALANCE**2:
                factor = 3.0 if r > s else 1.0 / 3.0
                self._boost = min(max(self._boost * factor, 1.0 / _MOST_BOOST), _MOST_BOOST)
            self._follow_curvature(self._lam)

    def _follow_curvature(self, lam: float) -> None:
        problem = self._problem
        covariance = problem.covariance
        volatility = max(self._volatility, 1e-6 * dot(covariance.volatilities, self._size))
        phi = lam * problem.budgets / self._size**2 + problem.c * covariance.variances / volatility
        if problem.region.sets:
            # A user's projection is Euclidean, so all assets must share one φ.
            phi[:] = math.exp(np.log(phi).mean())
        self._phi = self._boost * phi

    def _measure(self) -> Point:
        problem = self._problem
        verdict = certify(problem, self._splitting.candidate(self._lam), free_total=True)
        self._volatility = math.sqrt(abs(verdict.measure.variance))
        point = self._monitor.judge(problem, self._lam, verdict.candidate, verdict.measure)
        error = max(point.error, _BREACH_WEIGHT * verdict.breach if verdict.breach > 1e-13 else 0.0)
        if error < math.inf and self._movement > 0.0:
            self._amplification = min(max(error / self._movement, 0.3), 1e3)
        return point._replace(error=error)
