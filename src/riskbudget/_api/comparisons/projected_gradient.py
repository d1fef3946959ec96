"""Descends the least-squares objective to a stationary point within the limits.

Steps are those of the spectral projected gradient method, in a diagonal metric. Hedges and uneven
budgets slow them, so a long descent takes Newton steps too. Every iterate is a projection on the
limits or lies between two, so none is breached.
"""

from __future__ import annotations

import time
from contextlib import suppress

import numpy as np

from riskbudget._api.comparisons.misses import Misses
from riskbudget._base.types import Floats
from riskbudget._problem.problem import Problem
from riskbudget._solvers.barrier_qp import BarrierQP, blank_columns
from riskbudget._solvers.failures import Stalled
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.options import Options

# A point is stationary once a projected gradient step moves the misses by this share of their size.
_STATIONARY = 1e-6

_MOST_STEPS, _MOST_HALVINGS = 10_000, 40

# A step must improve on the worst of this many values before it.
_MEMORY = 10

# It must also gain this share of what the gradient promises: Armijo's rule.
_ARMIJO = 1e-4

# The metric is renewed this often, with a Newton step once the descent has proved slow.
_RENEW_EVERY, _NEWTON_AFTER = 20, 100

# Step lengths, in a metric where 1 is about right.
_SHORTEST, _LONGEST = 1e-8, 1e4

# Of limits and exposures: near rounding, as the last steps gain less than a looser one would lose.
_TOLERANCES = 1e-15, 1e-13

# The share of the metric that keeps a Newton step's problem strictly convex.
_DAMPING = 1e-6


def descend(misses: Misses, projector: Projector, x: Floats) -> Floats:
    """A stationary point no worse than x, which must meet the limits; or Stalled."""
    value, gradient = misses.at(x)
    values, length = [value], 1.0
    for count in range(_MOST_STEPS):
        if count % _RENEW_EVERY == 0:
            metric = misses.metric(x)
            if count >= _NEWTON_AFTER:
                with suppress(Stalled):
                    step = projector.newton_step(x, gradient, metric, misses.hessian(x)) - x
                    x, value, gradient = _advance(misses, x, gradient, step, value)
                    values = [value]
        step = projector.step(x, length * gradient, metric) - x
        # This bounds the size of a step of length 1, whatever the length of this one.
        size = metric @ step**2 / min(length, 1.0) ** 2
        if size <= _STATIONARY**2 * value or value <= misses.exact:
            return np.clip(x, projector.region.lower, projector.region.upper)
        moved, value, new_gradient = _advance(misses, x, gradient, step, max(values[-_MEMORY:]))
        secant = (moved - x) @ (new_gradient - gradient)
        length = float(metric @ (moved - x) ** 2 / secant) if secant > 0.0 else 2.0 * length
        length = min(max(length, _SHORTEST), _LONGEST)
        x, gradient = moved, new_gradient
        values.append(value)
    raise Stalled


def _advance(
    misses: Misses, x: Floats, gradient: Floats, step: Floats, ceiling: float
) -> tuple[Floats, float, Floats]:
    """The point, value and gradient after the step, halved until it gets below the ceiling."""
    # The projection's rounding is worth more than the last steps gain.
    ceiling *= 1.0 + _STATIONARY**2
    for _ in range(_MOST_HALVINGS):
        value, new_gradient = misses.at(x + step)
        if value <= ceiling + _ARMIJO * min(float(gradient @ step), 0.0):
            return x + step, value, new_gradient
        step = 0.5 * step
    raise Stalled


class Projector:
    """Minimises quadratics within the limits, each a `BarrierQP` with no barrier."""

    def __init__(self, problem: Problem) -> None:
        self.region = problem.region
        self._problem, self._monitor = problem, Monitor(problem, Options(), time.perf_counter())
        self._no_factors = blank_columns(problem, 0)
        self._qp = BarrierQP(problem, self._monitor, self._no_factors)

    def step(self, x: Floats, gradient: Floats, metric: Floats) -> Floats:
        """The y that minimises gradient'(y − x) + ½·Σ metric_i·(y_i − x_i)²."""
        unit = float(np.median(metric))
        terms = self._no_factors, x, gradient / unit, metric / unit
        try:
            return self._minimiser(self._qp, *terms)
        except Stalled:
            # The last step's multipliers can be far off, after a step of another length.
            self._qp.forget()
            return self._minimiser(self._qp, *terms)

    def newton_step(self, x: Floats, gradient: Floats, metric: Floats, hessian: Floats) -> Floats:
        """A step with the Hessian, made convex, on the assets that no bound or holding pins."""
        region, unit = self.region, float(np.median(metric))
        kinks = [region.lower, region.upper, *(ball.center for ball in region.balls)]
        free = (self.step(x, gradient, metric) != kinks).all(axis=0)
        scale = np.sqrt(metric[free])
        values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)] / np.outer(scale, scale))
        columns = np.zeros((len(region.balls) + len(values), len(x)))
        columns[len(region.balls) :, free] = (
            np.sqrt(np.abs(values) / unit)[:, None] * vectors.T * scale
        )
        diagonal = np.where(free, _DAMPING, 1.0) * metric / unit
        qp = BarrierQP(self._problem, self._monitor, columns)
        return self._minimiser(qp, columns, x, gradient / unit, diagonal)

    def _minimiser(
        self, qp: BarrierQP, columns: Floats, x: Floats, gradient: Floats, diagonal: Floats
    ) -> Floats:
        qp.recenter(columns, len(columns) - len(self.region.balls), diagonal, x, gradient, 1.0)
        qp.solve(0.0, *_TOLERANCES)
        return qp.x.copy()
