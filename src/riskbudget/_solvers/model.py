"""A model of the problem around an iterate, on which the search for λ runs.

`subspace` and `bundle` each build one, in variance form. With t = σ(x)/c and κ = t·λ, that is

    minimise ½·σ(x)² − t·π'x − κ·Σ b_i·ln x_i   over the region

They differ only in what stands for σ(x)², and both leave the minimising to a `BarrierQP`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from riskbudget._base.types import EPSILON
from riskbudget._kernels.dual_kappa import Equation
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers.barrier_qp import ROUNDED
from riskbudget._solvers.outside.approximation import Outer
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.search.roots import RootFinder

#: How far λ or t may move on one model, as a logarithm. It is only right near its center.
REACH = math.log(4.0)

# The limits and t are solved to this share of the model's accuracy.
_INNER_SHARE = 0.1


class Accuracy(NamedTuple):
    """How exactly a model is solved.

    Attributes:
        residual: The residual that its minimiser may have, as the model itself judges it.
        is_final: Whether the minimiser may be the answer, so that the limits must hold to rounding.
    """

    residual: float
    is_final: bool

    @property
    def inner(self) -> float:
        """The tolerance of the limits, and of the scalars that are found within one solve."""
        return ROUNDED if self.is_final else _INNER_SHARE * self.residual


class Sums(NamedTuple):
    """The model's σ(x), π'x and the total of x, at its minimiser."""

    volatility: float
    gain: float
    total: float


class Model(ABC):
    """The minimisers x(λ) of the model.

    Without expected returns t only rescales λ. So the model is solved at κ = (nominal/c)², and each
    point reports the λ that follows. With them, or at an exact λ, t is found for each λ.
    """

    def __init__(self, problem: Problem, *, exact_lambda: bool) -> None:
        self._problem = problem
        self.finds_t = exact_lambda or problem.has_returns
        self._t_roots = RootFinder()
        self._t = self._last_t = 0.0
        #: How many times the rounding of σ(x) is magnified by hedges.
        self._hedging = 0.0
        #: What stands for the limits that are approached by cuts, from the next center on.
        self.outer: Outer | None = None

    def at(self, nominal: float, accuracy: Accuracy) -> Point:
        """The model's minimiser at this λ. Only the true risk can tell its error, so that is 0."""
        c = self._problem.c
        if self.finds_t:
            sums = self._solve_for_t(nominal, accuracy)
            return self._point(nominal, nominal, self._t, sums)
        return self._point_at_kappa(nominal, self._solve((nominal / c) ** 2, accuracy))

    def root(self, nominal: float, accuracy: Accuracy, equation: Equation) -> Point | None:
        """The minimiser where the dual's kernel leaves κ; None if only Python can search."""
        return None

    def take_outer(self) -> None:  # noqa: B027
        """Take the `outer` now, if the model has not moved to a new center since it was set."""

    def _point_at_kappa(self, nominal: float, sums: Sums) -> Point:
        t = sums.volatility / self._problem.c
        return self._point(nominal, (nominal / self._problem.c) ** 2 / t, t, sums)

    def _point(self, nominal: float, lam: float, t: float, sums: Sums) -> Point:
        self._last_t, risk = t, self._problem.c * sums.volatility - sums.gain
        total = sums.total / self._problem.region.total
        return Point(nominal, self._candidate(lam, t), risk, total, 0.0)

    @abstractmethod
    def _solve(self, kappa: float, accuracy: Accuracy) -> Sums:
        """Minimise the model at this κ."""

    @abstractmethod
    def _candidate(self, lam: float, t: float) -> Candidate:
        """The last minimiser, with its multipliers on the scale of the risk."""

    def _move_t(self, t: float) -> None:
        self._t = t

    def _solve_for_t(self, lam: float, accuracy: Accuracy) -> Sums:
        """Minimise the model at the t for which t = σ(x)/c."""
        first = self._t

        def mismatch(offset: float) -> tuple[float, Sums]:
            self._move_t(t := first * math.exp(offset))
            sums = self._solve(t * lam, accuracy)
            return math.log(self._problem.c * t / sums.volatility), sums

        # Chasing the rounding of σ(x) would only shake the weights.
        tolerance = max(accuracy.inner, 4.0 * EPSILON * self._hedging)
        return self._t_roots.find(mismatch, tolerance, REACH).answer
