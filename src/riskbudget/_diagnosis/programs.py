"""Linear programmes on the mandate's polyhedral limits, solved by HiGHS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from riskbudget._base.types import FEASIBILITY, Floats, Mask
from riskbudget._problem.limits.inequality import Inequality
from riskbudget._solvers.monitor import Monitor

# Seconds after which one programme is given up, whatever the user's limit.
_MOST_SECONDS = 60.0

# HiGHS takes far larger figures for infinite, and SciPy refuses those that overflow.
_HUGE = 1e15

# Well within the coefficients that HiGHS takes. It drops smaller ones in silence.
_SMALLEST, _LARGEST = 1e-7, 1e13

# The simplex method takes a step for each asset that trades, so it is slow past this many rows.
_SIMPLEX_UP_TO = 1000

# In units of an equal weight: what each asset is asked to hold, and what counts as held.
_ASKED, _HELD = 1e-3, 1e-11

_SOLVED, _INFEASIBLE = 0, 2


class UndecidedError(Exception):
    """HiGHS ran out of time or precision."""


class Space(NamedTuple):
    """Portfolios of n weights, none negative, whose total is within `play` of any given.

    The monitor's time limit holds for every programme on them.
    """

    n: int
    total: float | None
    monitor: Monitor
    play: float = 0.0


class Relaxation(NamedTuple):
    """The least amount, infinite if none will do, and the relaxed inequalities that need it."""

    amount: float
    binding: list[Inequality]


class _Program:
    """The inequalities on a space.

    The variables are x, any spare ones, the purchases for each ball, and the relaxation s: all
    times n, so that HiGHS's tolerances suit them.
    """

    def __init__(
        self,
        space: Space,
        inequalities: Sequence[Inequality],
        relaxed: Sequence[Inequality] = (),
        spare: int = 0,
    ) -> None:
        self.n = n = space.n
        self._monitor = space.monitor
        self.width = (
            n * (1 + sum(inequality.center is not None for inequality in inequalities)) + spare + 1
        )
        self.lower, self.upper = np.zeros(self.width), np.full(self.width, math.inf)
        self.blocks: list[Any] = []
        self.sides: list[Floats] = []
        self.owners: list[Inequality | None] = []
        identity, offset = _identity(n), n + spare
        for sign in (1.0, -1.0) if space.total else ():
            self.add([None], np.full((1, n), sign), sign * (space.total or 0.0) + space.play, 0.0)
        gives = set(relaxed)
        self._add_rows([each for each in inequalities if each.row is not None], gives)
        for inequality in inequalities:
            relaxes = float(inequality in gives)
            if inequality.center is not None:
                # ‖x − center‖₁ is twice the purchases, less the net change of the total.
                self.add([None], identity, inequality.center, 0.0, (-identity, offset))
                limit = inequality.bound - inequality.sold - inequality.center.sum()
                purchases = np.full((1, n), 2.0), offset
                self.add([inequality], -np.ones((1, n)), limit, relaxes, purchases)
                offset += n
            elif inequality.is_box:
                self._add_box(inequality, identity, relaxes)

    def _add_rows(self, inequalities: list[Inequality], relaxed: set[Inequality]) -> None:
        """All in one block, since there may be thousands."""
        from scipy import sparse

        if not inequalities:
            return
        assets, values = zip(*(each.row for each in inequalities if each.row), strict=True)
        lengths, boosts = [len(row) for row in assets], np.array([_boost(row) for row in values])
        factors = boosts * [each.sign for each in inequalities]
        entries = np.concatenate(values) * factors.repeat(lengths)
        compressed = entries, np.concatenate(assets), np.cumsum([0, *lengths])
        sides = np.clip([float(each.bound) / each.unit for each in inequalities], -_HUGE, _HUGE)
        relaxes = boosts * [each in relaxed for each in inequalities]
        matrix = sparse.csr_matrix(compressed, shape=(len(inequalities), self.n))
        self.add(inequalities, matrix, factors * sides, relaxes[:, None])

    def _add_box(self, inequality: Inequality, identity: Any, relaxes: float) -> None:
        n = self.n
        for sign, bound in inequality.sides():
            if relaxes:
                finite = np.isfinite(bound)
                self.add([inequality], sign * identity[finite], sign * bound[finite], relaxes)
            elif sign > 0:
                self.upper[:n] = np.minimum(
                    self.upper[:n], np.where(bound < _HUGE, self._scaled(bound), math.inf)
                )
            else:
                self.lower[:n] = np.maximum(self.lower[:n], self._scaled(bound))

    def add(
        self,
        owners: Sequence[Inequality | None],
        on_x: Any,
        side: Any,
        relaxes: Any,
        extra: Any = None,
    ) -> None:
        """Add on_x·x + (extra[0] on the variables from extra[1] on) − relaxes·s ≤ side.

        There is an owner for each row, or one for them all.
        """
        count = on_x.shape[0]
        block = self._placed(on_x, 0) + self._placed(np.full((count, 1), -relaxes), self.width - 1)
        self.blocks.append(block if extra is None else block + self._placed(*extra))
        self.sides.append(np.full(count, self._scaled(side)))
        self.owners += owners if len(owners) == count else count * [owners[0]]

    def _scaled(self, side: Any) -> Any:
        return self.n * np.clip(side, -_HUGE / self.n, _HUGE / self.n)

    def _placed(self, matrix: Any, column: int) -> Any:
        from scipy import sparse

        entries = sparse.coo_matrix(matrix)
        shape = entries.shape[0], self.width
        return sparse.csr_matrix((entries.data, (entries.row, entries.col + column)), shape=shape)

    def minimise(self, costs: Floats) -> Any:
        """SciPy's result, or None where there is no feasible point."""
        from scipy import sparse
        from scipy.optimize import linprog

        if (self.lower > self.upper).any():
            return None
        self._monitor.check_time()
        seconds = min(self._monitor.seconds_left(), _MOST_SECONDS)
        result = linprog(
            costs,
            sparse.vstack(self.blocks) if self.owners else None,
            np.concatenate(self.sides) if self.owners else None,
            bounds=np.column_stack([self.lower, self.upper]),
            method="highs-ipm" if len(self.owners) > _SIMPLEX_UP_TO else "highs",
            options={"primal_feasibility_tolerance": FEASIBILITY, "time_limit": seconds},
        )
        self._monitor.check_time()
        if result.status not in (_SOLVED, _INFEASIBLE):
            raise UndecidedError
        return result if result.status == _SOLVED else None


def _boost(values: Floats) -> float:
    """The factor that keeps the row's smallest coefficient from being dropped, if any can."""
    sizes = np.abs(values)
    if not len(sizes):
        return 1.0
    return max(1.0, min(_SMALLEST / sizes.min(), _LARGEST / sizes.max()))


def _identity(n: int) -> Any:
    from scipy import sparse

    return sparse.identity(n, format="csr")


def least_relaxation(
    space: Space, inequalities: Sequence[Inequality], relaxed: Sequence[Inequality]
) -> Relaxation:
    """How much the relaxed inequalities must all give, for a portfolio to meet every inequality."""
    program = _Program(space, inequalities, relaxed)
    costs = np.zeros(program.width)
    costs[-1] = 1.0
    if (result := program.minimise(costs)) is None:
        return Relaxation(math.inf, [])
    owners = {program.owners[row] for row in np.flatnonzero(result.ineqlin.marginals)}
    return Relaxation(
        result.x[-1] / space.n, [inequality for inequality in relaxed if inequality in owners]
    )


def forced_to_zero(space: Space, inequalities: Sequence[Inequality], suspects: Mask) -> Mask:
    """Which of the suspects no feasible portfolio holds."""
    # The spare variables are min(x, a small weight), so that their total spreads x around.
    n = space.n
    program, identity = _Program(space, inequalities, spare=n), _identity(n)
    program.add([None], -identity, 0.0, 0.0, (identity, n))
    program.upper[n : 2 * n] = _ASKED
    while suspects.any():
        costs = np.zeros(program.width)
        costs[n : 2 * n] = -1.0 * suspects
        if (result := program.minimise(costs)) is None:
            raise UndecidedError
        held = suspects & (result.x[:n] > _HELD * n)
        if not held.any():
            break
        suspects = suspects & ~held
    return suspects
