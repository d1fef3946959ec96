"""The curvature of a measure, learnt from how its slope changed over the last steps.

With the steps as the rows of S, and the changes as those of Y, it is Y'(SY')⁻¹Y. For a quadratic
that is exact along every one of the steps. It is kept as factors F, which a `BarrierQP` takes.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.risk_model import Tangent

# This is added to the eigenvalues of SY', whose diagonal is 1, since steps may repeat each other.
_RIDGE = 1e-10


class Curvature:
    """The Hessian of σ, times σ. It does not change with the scale of the weights."""

    def __init__(self, count: int, memory: int) -> None:
        """It remembers `memory` steps. More save iterations, but make each cost more."""
        self._memory = memory
        self._steps, self._changes = np.zeros((2, memory, count))
        self._products, self._learnt = np.zeros((memory, memory)), 0
        self._roots, self._axes = np.empty(0), np.empty((0, 0))
        # The pull of the curvature on the weights, as a multiple of each change.
        self._pull, self._scale = np.zeros(memory), 1.0

    def note(self, exposures: Floats, *, is_stale: bool) -> None:
        """Take the exposures to the last factors, and halve the curvature if it proved stale."""
        self._pull[: len(exposures)] = self._scale * self._axes @ (exposures / self._roots)
        if is_stale:
            self._products[np.diag_indices(self._memory)] *= 2.0

    def learn(self, before: Tangent, after: Tangent, change: Floats, taken_up: float) -> None:
        """Learn from a step over which the slope changed.

        Args:
            taken_up: The multiple of the change by which the cuts will now pull on the weights.
        """
        step = after.weights / after.risk - before.weights / before.risk
        if not (square := dot(step, change)) > 0.0:
            return
        place, length = self._learnt % self._memory, math.sqrt(square)
        self._learnt += 1
        size = min(self._learnt, self._memory)
        steps, changes, products = self._steps[:size], self._changes[:size], self._products
        steps[place], changes[place] = step / length, change / length
        products[place, :size] = np.einsum("ji,i->j", changes, steps[place])
        products[:size, place] = np.einsum("ji,i->j", steps, changes[place])
        self._pull[place] = -taken_up * length
        # SY' is asymmetric as far as the curvature varies, and is trusted that much less.
        skew = 0.5 * (products - products.T)[:size, :size]
        values, axes = np.linalg.eigh(products[:size, :size] - skew)
        squares, skew_axes = np.linalg.eigh(skew.T @ skew)
        doubt = skew_axes * np.sqrt(np.abs(squares)) @ skew_axes.T
        values, self._axes = np.linalg.eigh(axes * np.abs(values) @ axes.T + doubt)
        self._roots = np.sqrt(np.abs(values) + _RIDGE)

    def at(self, center: Tangent, shift: float) -> tuple[Floats, Floats]:
        """The factors F of (σ + shift)² at this center, and a guess of the exposures to them."""
        size, self._scale = len(self._roots), math.sqrt(1.0 + shift / center.risk)
        changes, mixing = self._changes[:size], self._scale * (self._axes / self._roots).T
        # σ is straight along the center itself, so the factors must have no exposure to that.
        along = np.einsum("ji,i->j", changes, center.weights) / center.risk
        factors = np.c_[mixing, -mixing @ along] @ np.vstack([changes, center.slope])
        return factors, self._pull[:size] @ self._axes * self._roots / self._scale
