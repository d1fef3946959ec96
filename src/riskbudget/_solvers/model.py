"""A model of the problem around an iterate, as a path for the search for λ.

`subspace` and `bundle` each build one, in variance form. With t = σ(x)/c and κ = t·λ, that is

    minimise ½·σ(x)² − t·π'x − κ·Σ b_i·ln x_i   over the region

They differ only in what stands for σ(x)², and both leave the minimising to a `BarrierQP`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from riskbudget._base.types import EPSILON
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers.barrier_qp import ROUNDED
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.search.roots import RootFinder

#: How far λ or t may move on one model, as a logarithm. It is only right near its center.
REACH = math.log(4.0)

# The limits and t are solved to this share of the model's accuracy.
_INNER_SHARE = 0.1


class Sums(NamedTuple):
    """The model's σ(x), π'x and the total of x, at its minimiser."""

    volatility: float
    gain: float
    total: float


class Model(ABC):
    """x(λ) for the model.

    Without expected returns t only rescales λ. So the model is solved at κ = (nominal/c)², and each
    point reports the λ that follows. With them, or at an exact λ, t is found for each λ.
    """

    def __init__(self, problem: Problem, *, exact_lambda: bool) -> None:
        self._problem = problem
        self.finds_t = exact_lambda or problem.has_returns
        self._t_roots = RootFinder() if self.finds_t else None
        self._t = self._last_t = 0.0
        #: How many times the rounding of σ(x) is magnified by hedges.
        self._hedging = 0.0
        #: The accuracy of every solve, whatever is asked of it.
        self.accuracy = 1.0
        #: Whether a solution may be the answer, so that the limits must hold to rounding.
        self.is_final = False

    def at(self, nominal: float, _accuracy: float = 0.0) -> Point:
        c = self._problem.c
        if self._t_roots is None:
            kappa = (nominal / c) ** 2
            volatility, gain, total = self._solve(kappa)
            lam, t = kappa * c / volatility, volatility / c
        else:
            volatility, gain, total = self._solve_for_t(nominal, self._t_roots)
            lam, t = nominal, self._t
        self._last_t = t
        return Point(nominal, self._candidate(lam, t), c * volatility - gain, total, 0.0)

    @abstractmethod
    def restart(self) -> None:
        """Forget the multipliers."""

    @abstractmethod
    def _solve(self, kappa: float) -> Sums: ...

    @abstractmethod
    def _candidate(self, lam: float, t: float) -> Candidate:
        """The last minimiser, with its multipliers on the scale of the risk."""

    def _move_t(self, t: float) -> None:
        self._t = t

    @property
    def _tolerance(self) -> float:
        return ROUNDED if self.is_final else _INNER_SHARE * self.accuracy

    def _solve_for_t(self, lam: float, roots: RootFinder) -> Sums:
        """`_solve` at the t for which t = σ(x)/c."""
        first, sums = self._t, list[Sums]()

        def mismatch(offset: float) -> float:
            self._move_t(first * math.exp(offset))
            sums[:] = [self._solve(self._t * lam)]
            return math.log(self._problem.c * self._t / sums[0].volatility)

        # Chasing the rounding of σ(x) would only shake the weights.
        roots.find(mismatch, max(self._tolerance, 4.0 * EPSILON * self._hedging), REACH)
        return sums[0]
