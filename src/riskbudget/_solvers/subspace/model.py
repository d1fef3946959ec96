"""The model that `subspace` builds around its last iterate.

Around the center x, with δ the move from it, the model's variance is

    x'Σx + 2·(Σx)'δ + ‖F'δ‖² + Σ d_i·δ_i²

It has the true value and gradient at the center. F is the basis, and d stands in for the rest of Σ.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from riskbudget._base.types import EPSILON, Floats
from riskbudget._kernels.dual_kappa import FIXED, Equation
from riskbudget._kernels.model_terms import model_diagonal, model_sums
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers.barrier_qp import BarrierQP
from riskbudget._solvers.basis import PROXIMAL_SHARE, Basis
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.model import Accuracy, Model, Sums
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.subspace.penalties import Penalties

# d is at least this share of each variance. With less, the weights jump with the multipliers, and
# Newton's method on those stalls.
_FLOOR = 3e-7

# A careful attempt, and any restart, begin at a floor of 1. It falls by this at each iteration.
_FLOOR_DECAY = 0.1


class QuadraticModel(Model):
    """The model on a basis of factors."""

    def __init__(
        self, problem: Problem, judge: Judge, basis: Basis, product: Floats, *, exact_lambda: bool
    ) -> None:
        """The first center is the problem's start, whose product with Σ is given."""
        super().__init__(problem, exact_lambda=exact_lambda)
        self._basis, self._qp = basis, BarrierQP(problem, judge.monitor, basis.columns)
        self._monitor = judge.monitor
        self._variance = self._undiversified = self._sensitivity = 0.0
        self._gradient = self._blended = product
        self._diagonal = np.empty(problem.count)
        self._penalties = Penalties(problem, careful=judge.careful) if problem.trackings else None
        self._floor = 1.0 if judge.careful else _FLOOR
        region = problem.region
        self._is_proportional = region.is_unlimited and not (region.invested or problem.has_returns)
        #: The last κ that this model was solved at; 0 if none.
        self._kappa = 0.0
        self.recenter(problem.start, product)

    def restart(self, product: Floats) -> None:
        """Forget the multipliers and go back to the start, whose product with Σ is given."""
        self._qp.forget()
        if self._penalties is not None:
            self._penalties.forget()
        self._t, self._last_t, self._floor = 0.0, 0.0, 1.0
        self.recenter(self._problem.start, product)

    def recenter(
        self,
        x: Floats,
        product: Floats,
        exposure: float = 0.0,
        *,
        is_near: bool = False,
    ) -> None:
        """Move to x, given product = Σx.

        Args:
            exposure: The exposure of the step to x to the newest factor.
            is_near: Whether the step was so short that the dual's Hessian is still of use.
        """
        self._center, self._product = x, product
        problem, basis, covariance = self._problem, self._basis, self._problem.covariance
        # A cold first step is long, and one factor says little: it keeps the whole diagonal.
        share = PROXIMAL_SHARE if basis.size > 1 or problem.is_warm else 1.0
        variance, self._undiversified, self._sensitivity = model_diagonal(
            x,
            product,
            problem.budgets,
            covariance.volatilities,
            covariance.specific,
            basis.unexplained,
            share,
            self._floor,
            self._diagonal,
        )
        self._hedging, self._kappa = self._undiversified**2 / variance, 0.0
        self._t = self._t or math.sqrt(variance) / problem.c
        self._floor = max(_FLOOR_DECAY * self._floor, _FLOOR)
        gradient = product - self._t * problem.returns if problem.has_returns else product
        columns, factors = basis.columns, basis.size
        if (outer := self.outer) is not None:
            t, stiffness = math.sqrt(variance) / problem.c, self._stiffness
            self._diagonal += t / stiffness * outer.diagonal
            for curvature, point in outer.curvatures:
                self._diagonal += t * curvature / stiffness
                gradient = gradient + t * curvature * (x - point)
            if len(outer.factors):
                own = columns[: len(problem.region.balls) + factors]
                columns = np.vstack([own, math.sqrt(t / stiffness) * outer.factors])
                factors, exposure = factors + len(outer.factors), 0.0
            guess = self._last_t / stiffness * outer.multipliers
            self._qp = BarrierQP(outer.problem, self._monitor, columns, guess, self._qp)
        if self._penalties is not None:
            self._penalties.recenter(x, product)
            self._gradient, self._variance = gradient, variance
            self._blended = gradient = self._penalties.blend(gradient)
        # The last model did not know the newest factor, so the step overshot along it. The next
        # will take about that much back, which makes a good first guess.
        self._qp.recenter(
            columns,
            factors,
            self._diagonal,
            x,
            gradient,
            self._undiversified,
            -exposure,
            is_near=is_near,
        )

    def _candidate(self, lam: float, t: float) -> Candidate:
        candidate = self._qp.candidate(lam, t / self._stiffness)
        if self._penalties is None:
            return candidate
        return candidate._replace(curved=candidate.curved | self._penalties.multipliers(t))

    @property
    def overstates_tracking(self) -> bool:
        """Whether its diagonal has hidden the hedges by which a limit on tracking can be met."""
        return self._penalties is not None and self._penalties.has_strained

    @property
    def _stiffness(self) -> float:
        return 1.0 if self._penalties is None else self._penalties.stiffness

    def _move_t(self, t: float) -> None:
        if self._problem.has_returns and t != self._t:
            change = (self._t - t) * self._problem.returns
            if self._penalties is None:
                self._qp.add_to_gradient(change)
            else:
                self._gradient = self._gradient + change
        self._t = t

    def root(self, nominal: float, accuracy: Accuracy, equation: Equation) -> Point | None:
        problem = self._problem
        # The kernel knows neither t nor ν, nor the curvature that a convex set adds to d.
        has_more = self.finds_t or problem.trackings or problem.region.sets
        if has_more or not self._qp.can_move_kappa:
            return None
        self._monitor.begin_lambda_step()
        self._minimise((nominal / problem.c) ** 2, accuracy, equation)
        return self._point_at_kappa(problem.c * math.sqrt(self._kappa), self._sums())

    def _solve(self, kappa: float, accuracy: Accuracy) -> Sums:
        qp = self._qp
        if (penalties := self._penalties) is None:
            self._minimise(kappa, accuracy)
        else:
            solve = partial(self._minimise_with, penalties, kappa, accuracy)
            penalties.find(qp, solve, accuracy.inner, max(self._variance, kappa))
        return self._sums()

    def _sums(self) -> Sums:
        qp = self._qp
        variance, gain, total = model_sums(
            qp.x, self._center, self._diagonal, self._product, self._problem.returns, qp.exposures
        )
        return Sums(math.sqrt(max(variance, EPSILON * self._undiversified**2)), gain, total)

    def _minimise_with(self, penalties: Penalties, kappa: float, accuracy: Accuracy) -> None:
        before, self._blended = self._blended, penalties.blend(self._gradient)
        self._qp.add_to_gradient(self._blended - before)
        self._minimise(kappa / penalties.stiffness, accuracy)

    def _minimise(self, kappa: float, accuracy: Accuracy, equation: Equation = FIXED) -> None:
        if self._kappa and self._is_proportional and self._basis.is_exact:
            # With no limits, x is proportional to √κ.
            self._qp.start_from_multiple(math.sqrt(kappa / self._kappa))
        self._kappa, tolerance = kappa, accuracy.inner
        # The exposures must be exact enough for each asset's budget, and for the total.
        exposures = min(
            accuracy.residual * kappa / self._sensitivity, tolerance * self._undiversified
        )
        self._kappa = self._qp.solve(kappa, tolerance, exposures, equation)
