"""Anderson acceleration of an iteration s ← G(s), as SCS uses it for ADMM.

With ΔG and Δr the latest changes of G(s) and of its residual r, the next state is

    G(s) − ΔG·γ,   for the γ that minimises ‖r − Δr·γ‖² + ridge·‖γ‖²
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._kernels.products import dot, thin_product
from riskbudget._problem.thin import read_only

# The number of changes that are kept. Twice as many save hardly an iteration.
_MEMORY = 10

# The ridge, for changes of length 1. It is large because G has a kink wherever a limit comes to
# bind, so that the changes never fit it exactly.
_RIDGE = 1e-2

# While multipliers drift, r hardly changes, and a fit to that would leap without bound. So a change
# counts as at least this share of r.
_LEAST_CHANGE = 1e-2


class Anderson:
    """The latest changes of one iteration."""

    def __init__(self, state_size: int, residual_size: int) -> None:
        self._moves = np.empty((_MEMORY, state_size))
        self._changes = np.empty((_MEMORY, residual_size))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._count = 0
        self._last: tuple[Floats, Floats, float] | None = None

    @property
    def is_extrapolating(self) -> bool:
        return self._count > 0

    def interrupt(self, *, forget: bool) -> None:
        """Take note that G has changed. Unless its derivative has too, the changes still hold."""
        self._last = None
        if forget:
            self._count = 0

    def next_state(self, image: Floats, residual: Floats) -> Floats:
        """The state to go on from, given G(s) and its residual. Neither may be changed later."""
        size = math.sqrt(dot(residual, residual))
        last, self._last = self._last, (image, residual, size)
        if last is not None:
            last_image, last_residual, last_size = last
            if self.is_extrapolating and size > last_size:
                # The extrapolation did harm, so the plain step takes its place.
                self.interrupt(forget=True)
                return last_image
            self._remember(image - last_image, residual - last_residual, _LEAST_CHANGE * size)
        if not self.is_extrapolating:
            return image
        fit, state = self._overlaps(residual), image.copy()
        gamma = np.linalg.solve(self._gram[: len(fit), : len(fit)], fit).astype(np.float64)
        thin_product(read_only(self._moves), -gamma, True, state)
        return state

    def _remember(self, move: Floats, change: Floats, least: float) -> None:
        if not (length := max(math.sqrt(dot(change, change)), least)) > 0.0:
            return
        row, self._count = self._count % _MEMORY, self._count + 1
        self._moves[row], self._changes[row] = move / length, change / length
        overlaps = self._overlaps(self._changes[row])
        overlaps[row] += _RIDGE
        self._gram[row, : len(overlaps)] = self._gram[: len(overlaps), row] = overlaps

    def _overlaps(self, vector: Floats) -> Floats:
        """Δr'·vector. BLAS would wake threads to spin beside the sweeps."""
        overlaps = np.empty(min(self._count, _MEMORY))
        thin_product(read_only(self._changes), vector, False, overlaps)
        return overlaps
