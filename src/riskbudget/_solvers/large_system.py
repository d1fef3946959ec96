"""The Newton step on a `BarrierQP`'s dual, where there are too many duals for the kernel alone.

With hundreds of factors, BLAS builds the Hessian. With short rows, their sparse block S is
eliminated first, which leaves a system of the core's size for the kernels of `newton_system`:

    [S   C] [short step]   [short gradient]
    [C'  M] [core step ] = [core gradient ]
"""

from __future__ import annotations

import numpy as np

from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._kernels.dual import Dual
from riskbudget._kernels.dual_newton import DAMPING, HAS_STEP, IS_FACTORISED
from riskbudget._kernels.newton_system import ELIMINATION_ERROR, EQUAL, OFF, eliminate, signed_step
from riskbudget._kernels.products import add_gram
from riskbudget._solvers import large_hessian
from riskbudget._solvers.row_layout import RowLayout
from riskbudget._solvers.short_rows import ShortRows

# The lengths at which a step is tried with every multiplier that would change sign held at 0.
_LENGTHS = (1.0, 0.5, 0.25, 0.1, 0.01)


class LargeSystem:
    """Takes the Gram matrix and the gradient from a `Dual`, and leaves the step in it."""

    def __init__(self, layout: RowLayout) -> None:
        self._short, self._sparse = layout.short, len(layout.sparse.lower)
        self._block = ShortRows(layout.sparse, layout.short, layout.dense.shape[1])
        self._cross = self._core = np.empty((0, 0))

    def set_step(self, dual: Dual, size: int, uses_blas: bool) -> None:
        if not dual.state[IS_FACTORISED]:
            self._renew(dual, size, uses_blas)
        gradient, multipliers = dual.gradient[:size], dual.duals[: len(dual.sides)]
        if self._short:
            dual.step[:size] = self._projected_step(dual, gradient, multipliers, uses_blas)
        else:
            dual.step[:size] = _core_step(dual, gradient.copy(), multipliers, dual.sides)
        dual.state[HAS_STEP] = True

    def _renew(self, dual: Dual, size: int, uses_blas: bool) -> None:
        short, limits = self._short, len(dual.sides) - self._short
        self._cross = dual.gram[:short, : size - short]
        self._core = core = dual.gram[short:size, : size - short]
        if uses_blas:
            columns = dual.columns[: size - self._sparse - len(dual.dense)]
            first = self._sparse - short
            large_hessian.add_gram((dual.dense, columns), dual.responses, core[first:, first:])
        if short:
            self._block.weigh(dual.responses)
            self._core = _completed(dual, np.tril(core) + np.tril(core, -1).T, limits)
        else:
            _factorise(
                dual,
                _completed(dual, core.copy() if dual.cuts else core, limits),
                limits,
                uses_blas,
            )

    def _projected_step(
        self, dual: Dual, gradient: Floats, multipliers: Floats, uses_blas: bool
    ) -> Floats:
        """A Newton step that keeps each multiplier's sign, after Moré and Toraldo (1991).

        The kernel stops one multiplier at 0 and solves again, but here hundreds may have to stop.
        So all that would change sign stop at once, wherever that still raises the dual's model.
        """
        short, limits = self._short, len(multipliers)
        sides, working = dual.sides[:short], dual.sides[:short] != OFF
        step, residual = np.zeros(len(gradient)), gradient.copy()
        while True:
            reached = multipliers + step[:limits]
            direction = self._direction(dual, working, residual, reached[short:], uses_blas)
            room = np.full(short, np.inf)
            shrinks = (sides != EQUAL) & (sides * direction[:short] < 0.0)
            room[shrinks] = np.abs(reached[:short][shrinks] / direction[:short][shrinks])
            nearest = min(room.min(), 1.0)
            for length in (*(each for each in _LENGTHS if each > nearest), nearest):
                move, stops = length * direction, room <= length
                move[:short][stops] = -reached[:short][stops]
                change = self._times(move, limits, dual.state[DAMPING]) if nearest < 1.0 else 0.0
                if (move * (residual - 0.5 * change)).sum() > 0.0:
                    break
            step += move
            # Rounding must not leave such a multiplier a hair from 0, perhaps on the wrong side.
            np.copyto(step[:limits], -multipliers, where=reached + move[:limits] == 0.0)
            if nearest == 1.0:
                return step
            residual -= change
            working &= ~stops

    def _direction(
        self, dual: Dual, working: Mask, residual: Floats, multipliers: Floats, uses_blas: bool
    ) -> Floats:
        """The step in which the working short rows are free, and the other short rows stay."""
        short = self._short
        cross = np.ascontiguousarray(self._cross[working].T)
        right = np.vstack([cross, residual[:short][working]])
        solved = self._block.solve(working, dual.state[DAMPING], right)
        schur = self._core.copy()
        if uses_blas:
            schur -= cross @ solved[:-1].T
        else:
            add_gram(cross, solved[:-1], np.full(cross.shape[1], -1.0), schur, (0, 0), 0)
        _factorise(dual, schur, len(multipliers), uses_blas)
        core = residual[short:] - np.einsum("ij,j", cross, solved[-1])
        core = _core_step(dual, core, multipliers, dual.sides[short:])
        direction = np.concatenate([np.zeros(short), core])
        direction[:short][working] = solved[-1] - np.einsum("ij,i", solved[:-1], core)
        return direction

    def _times(self, vector: Floats, limits: int, damping: float) -> Floats:
        """The damped Hessian's product. `einsum` wakes none of BLAS's threads."""
        short, core = vector[: self._short], vector[self._short :]
        above = self._block.times(short) + np.einsum("ij,j", self._cross, core)
        below = np.einsum("ij,i", self._cross, short) + np.einsum("ij,j", self._core, core)
        product = np.concatenate([above, below])
        product[:limits] += damping * vector[:limits]
        return product


def _completed(dual: Dual, gram: Floats, limits: int) -> Floats:
    """The core's Gram matrix, turned into its Hessian in place."""
    gram[limits - dual.cuts : limits, limits - dual.cuts : limits] += dual.softness
    diagonal = np.einsum("ii->i", gram)
    diagonal *= 1.0 + ELIMINATION_ERROR
    diagonal[limits:] += 1.0
    return gram


def _factorise(dual: Dual, matrix: Floats, limits: int, uses_blas: bool) -> None:
    """Set the dual's `hessian` to the matrix with the exposures eliminated."""
    size = len(matrix)
    # Where rounding makes it indefinite, only the kernel's own way survives.
    if not (uses_blas and large_hessian.eliminate(matrix, limits, dual.hessian[:size, :size])):
        dual.hessian[:size, :size] = matrix
        eliminate(dual.hessian, size, limits, 1.0)


def _core_step(dual: Dual, gradient: Floats, multipliers: Floats, sides: Indices) -> Floats:
    """The gradient, turned into the step in place."""
    damping, scratch = dual.state[DAMPING], (dual.reduced, dual.working)
    signed_step(dual.hessian, len(gradient), multipliers, sides, damping, gradient, *scratch)
    return gradient
