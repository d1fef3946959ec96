"""The model that `subspace` builds around its last iterate, as a path for the search for λ."""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import EPSILON, Floats
from riskbudget._kernels.model import shape_model
from riskbudget._problem.problem import Problem
from riskbudget._solvers.basis import Basis
from riskbudget._solvers.model import Model
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import Point, StalledError
from riskbudget._solvers.roots import RootFinder

#: How far λ or t may move on one model, as a logarithm.
REACH = math.log(4.0)

# How exactly a solution that may be the answer meets its limits.
_ROUNDED = 1e-14

# The model's diagonal: this share of the variance that the factors leave (all of it, for a cold
# first step), and at least that share of the whole. A higher floor makes the model easier to
# solve, and its steps shorter.
_PROXIMAL, _FLOOR, _HIGHEST_FLOOR = 0.3, 3e-7, 1.0


class ModelPath:
    """x(λ) for the model around the last iterate.

    Without expected returns t only rescales λ, so positions stand for κ = (position/c)² and each
    point reports the λ that follows. With them, or at a given λ, t is found for each position.
    """

    def __init__(self, problem: Problem, monitor: Monitor, basis: Basis, *, exact: bool) -> None:
        self._problem, self._monitor, self._basis = problem, monitor, basis
        self._model = Model(problem, monitor, basis.columns)
        self._t_search = RootFinder(slope=0.5) if exact or problem.has_returns else None
        self._t = self._gross = self._hedging = self._unit = 0.0
        self._center = self._product = problem.start
        self._floor = _FLOOR
        #: The accuracy of every solve, whatever is asked of it.
        self.accuracy = 1.0
        #: Whether a solution may be the answer, so that limits must hold to rounding.
        self.is_final = False

    def restart(self) -> None:
        self._model.forget()
        self._t = 0.0

    def recenter(self, x: Floats, product: Floats, exposure: float = 0.0) -> None:
        """Move to an iterate, whose step had this exposure to the newest factor."""
        problem, basis, covariance = self._problem, self._basis, self._problem.covariance
        variance, self._gross, self._unit = shape_model(
            x,
            product,
            problem.budgets,
            covariance.volatilities,
            covariance.specific,
            basis.unexplained,
            _PROXIMAL if basis.size > 1 or problem.is_warm else 1.0,
            self._floor,
            self._model.dual.diagonal,
        )
        self._hedging = self._gross**2 / variance
        self._t = self._t or math.sqrt(variance) / problem.c
        # Undoing what the new factor revealed starts Newton's method near the iterate.
        exposures = np.zeros(basis.size)
        if exposure:
            exposures[-1] = -exposure
        self._center, self._product = x, product
        self._floor = max(0.1 * self._floor, _FLOOR)
        gradient = product - self._t * problem.returns if problem.has_returns else product
        self._model.recenter(basis.columns, exposures, x, gradient, self._gross)

    def at(self, position: float, accuracy: float) -> Point:
        try:
            return self._at(position)
        except StalledError:
            self._monitor.suspect()
        self.restart()
        self._floor = _HIGHEST_FLOOR
        self.recenter(self._center, self._product)
        return self._at(position)

    def _at(self, position: float) -> Point:
        c = self._problem.c
        if self._t_search is None:
            kappa = (position / c) ** 2
            volatility, gain, total = self._solve(kappa)
            candidate = self._model.candidate(kappa * c / volatility, volatility / c)
            return Point(position, candidate, c * volatility - gain, total, 0.0)

        first, sums = self._t, list[float]()

        def mismatch(offset: float) -> float:
            t = first * math.exp(offset)
            if self._problem.has_returns and t != self._t:
                self._model.tilt((self._t - t) * self._problem.returns)
            self._t = t
            sums[:] = self._solve(t * position)
            return math.log(c * t / sums[0])

        tolerance = max(self.tolerance(0.1), 4.0 * EPSILON * self._hedging)
        self._t_search.find(mismatch, 0.0, tolerance, REACH)
        volatility, gain, total = sums
        candidate = self._model.candidate(position, self._t)
        return Point(position, candidate, c * volatility - gain, total, 0.0)

    def tolerance(self, share: float) -> float:
        return _ROUNDED if self.is_final else share * self.accuracy

    def _solve(self, kappa: float) -> tuple[float, float, float]:
        """The model's σ(x), π'x and total at its minimiser."""
        tolerance = self.tolerance(0.1)
        # The second bound keeps the total as exact as the limits.
        exposures = min(self.accuracy * kappa * self._unit, tolerance * self._gross)
        self._model.solve(kappa, tolerance, exposures)
        variance, gain, total = self._model.sums(self._product, self._problem.returns)
        return math.sqrt(max(variance, EPSILON * self._gross**2)), gain, total
