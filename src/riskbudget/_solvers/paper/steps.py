"""Descent steps on c·σ(x) − linear'x + ½·Σ φ_i·x_i² − Σ barrier_i·ln x_i.

Repeated with φ = 0, a step is a method of its own; with φ > 0, it is ADMM's x-step. Each updates
x and product = Σx in place. Only the coordinate sweep takes bounds.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from riskbudget._base.errors import Message, argument
from riskbudget._base.memory import require_memory
from riskbudget._base.types import Floats
from riskbudget._kernels.coordinate import Coordinates
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Riskless, Stalled
from riskbudget._solvers.monitor import Monitor

Step: TypeAlias = Callable[[Coordinates, Floats, Floats], None]

# Spinu (2013): below this Newton decrement, full steps converge quadratically.
_FULL_STEP = 0.95 * (3.0 - math.sqrt(5.0)) / 2.0

# Halvings of a step, after which it is too short to matter.
_MOST_HALVINGS = 30

# Steps keep Σx up to date by additions, whose rounding adds up.
_REFRESH_EVERY = 200

_ADVICE = Message("Use ", argument("method", "auto"), ' or "admm_ccd", which need no such matrix.')


class Iterate:
    """x and product = Σx, which steps change together."""

    def __init__(self, problem: Problem) -> None:
        self._covariance, self._steps = problem.covariance, 0
        #: The weights and their product, as the rows of one array.
        self.both = np.array([problem.start, problem.covariance.times(problem.start)])
        self.x, self.product = self.both

    def take(self, step: Step, terms: Coordinates) -> None:
        step(terms, self.x, self.product)
        self._steps += 1
        if self._steps % _REFRESH_EVERY == 0:
            self.product[:] = self._covariance.times(self.x)

    def scale(self, factor: float) -> None:
        self.both *= factor


def coordinate_step(problem: Problem, monitor: Monitor) -> Step:
    """One sweep of cyclical coordinate descent."""
    return lambda terms, x, product: problem.covariance.sweep(terms, problem.c, x, product)


class _SmoothStep:
    """What Newton's and the BFGS step share: the gradient, and a damped move."""

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._covariance, self._c, self._monitor = problem.covariance, problem.c, monitor
        require_memory(3 * problem.count**2, "This method's Hessian", _ADVICE)

    def _scale(self, x: Floats, product: Floats) -> float:
        """The factor c/σ(x) that turns Σx into the gradient of the risk."""
        if not (variance := float(x @ product)) > 0.0:
            raise Riskless(x)
        return self._c / math.sqrt(variance)

    def _gradient(self, terms: Coordinates, x: Floats, product: Floats) -> Floats:
        barrier = np.divide(terms.barrier, x, out=np.zeros(len(x)), where=terms.barrier > 0.0)
        return self._scale(x, product) * product - terms.linear + terms.phi * x - barrier

    @staticmethod
    def _separable_curvature(terms: Coordinates, x: Floats) -> Floats:
        out = np.zeros(len(x))
        return terms.phi + np.divide(terms.barrier, x * x, out=out, where=terms.barrier > 0.0)

    def _move(
        self, terms: Coordinates, x: Floats, product: Floats, gradient: Floats, direction: Floats
    ) -> Floats:
        """Take Spinu's damped step, halved while it overshoots. Returns the new gradient."""
        budgeted = terms.barrier > 0.0
        descent = -float(gradient @ direction)
        largest = float(np.abs(direction[budgeted] / x[budgeted]).max())
        near = descent <= _FULL_STEP**2 * terms.barrier[budgeted].min() and largest < _FULL_STEP
        length = 1.0 if near else 1.0 / (1.0 + largest)
        image = self._covariance.common_times(direction)
        for _ in range(_MOST_HALVINGS):
            moved = self._gradient(terms, x + length * direction, product + length * image)
            if moved @ direction <= 0.5 * descent:
                break
            length *= 0.5
        x += length * direction
        product += length * image
        return moved


class NewtonStep(_SmoothStep):
    """Newton's step, with the Hessian c·(Σ/σ − Σxx'Σ/σ³) + diag(φ + barrier/x²)."""

    def __call__(self, terms: Coordinates, x: Floats, product: Floats) -> None:
        self._monitor.count_newton_steps(1, len(x) ** 3)
        signs, gradient = self._covariance.signs, self._gradient(terms, x, product)
        signed = signs * product
        hessian = np.outer(signed, signed / -(x @ product))
        hessian += self._covariance.as_matrix()
        hessian *= self._scale(x, product)
        hessian.reshape(-1)[:: len(x) + 1] += self._separable_curvature(terms, x)
        try:
            direction = -signs * np.linalg.solve(hessian, signs * gradient)
        except np.linalg.LinAlgError:
            raise Stalled from None
        self._move(terms, x, product, gradient, direction)


class BfgsStep(_SmoothStep):
    """The BFGS step. Its inverse Hessian carries over while the objective keeps its curvature.

    SciPy's BFGS compares values of the objective, which stop telling steps apart at a residual of
    about 1e-8; this one needs only gradients.
    """

    _inverse: Floats
    _curvature: Floats | None = None

    def __call__(self, terms: Coordinates, x: Floats, product: Floats) -> None:
        gradient = self._gradient(terms, x, product)
        curvature = self._separable_curvature(terms, x)
        curvature += self._scale(x, product) * self._covariance.variances
        # Start afresh once the curvature has changed by a factor e.
        if self._curvature is None or np.abs(np.log(curvature / self._curvature)).max() > 1.0:
            self._curvature, self._inverse = curvature, np.diag(1.0 / curvature)
        before = x.copy()
        change = self._move(terms, x, product, gradient, -self._inverse @ gradient) - gradient
        step = x - before
        if (secant := float(step @ change)) > 0.0:
            image = self._inverse @ change
            half = np.outer(step, (0.5 * (1.0 + change @ image / secant) * step - image) / secant)
            self._inverse += half + half.T
