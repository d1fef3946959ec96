"""The least-squares objective, ½·Σ (RC_i/b_i − θ)² at the best θ, and its derivatives."""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._problem.covariance import DenseCovariance
from riskbudget._problem.problem import Problem
from riskbudget._solvers.path import StalledError

# Misses below this share of the risk are those of the unconstrained portfolio: none are lower.
_EXACT = 1e-7


class Misses:
    """Risk is measured in a given unit, so that the scale of Σ plays no part."""

    def __init__(self, problem: Problem, unit: float) -> None:
        covariance, n = problem.covariance, problem.assets.count
        if isinstance(covariance, DenseCovariance):
            matrix = covariance.matrix
        else:
            covariance.write_factors(factors := np.empty((covariance.rank, n)))
            matrix = factors.T @ factors + np.diag(covariance.specific)
        self._matrix, self._returns = matrix * (problem.c / unit) ** 2, problem.returns / unit
        self._kept = problem.budgets > 0.0
        self._inverse = np.divide(1.0, problem.budgets, out=np.zeros(n), where=self._kept)
        #: A value this low counts as 0.
        self.exact = 0.5 * n * _EXACT**2

    def at(self, x: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        volatility, slope, misses = self._terms(x)
        pull = misses * self._inverse
        bent = (self._matrix @ (x * pull) - slope * (slope @ (x * pull))) / volatility
        return 0.5 * float(misses @ misses), (slope - self._returns) * pull + bent

    def metric(self, x: Floats) -> Floats:
        """Each weight's squared effect on the ratios, kept above 0 where its marginal risk is 0."""
        volatility, slope, _ = self._terms(x)
        bend = (self._matrix - np.outer(slope, slope)) / volatility
        own = np.abs(slope - self._returns) + 0.1 * np.sqrt(self._matrix.diagonal())
        return (own * np.maximum(self._inverse, 1.0)) ** 2 + bend**2 @ (x * self._inverse) ** 2

    def hessian(self, x: Floats) -> Floats:
        volatility, slope, misses = self._terms(x)
        bend = (self._matrix - np.outer(slope, slope)) / volatility
        jacobian = self._inverse[:, None] * (np.diag(slope - self._returns) + x[:, None] * bend)
        jacobian = jacobian[self._kept] - jacobian[self._kept].mean(axis=0)
        pull = misses * self._inverse
        half = (pull - 0.5 * (x * pull) @ slope / volatility) * bend
        half -= np.outer(bend @ (x * pull), slope / volatility)
        return jacobian.T @ jacobian + half + half.T

    def _terms(self, x: Floats) -> tuple[float, Floats, Floats]:
        """c·σ(x), its gradient, and each ratio less θ."""
        product = self._matrix @ x
        if not (variance := float(x @ product)) > 0.0:
            raise StalledError
        slope = product / (volatility := math.sqrt(variance))
        ratios = x * (slope - self._returns) * self._inverse
        return volatility, slope, self._kept * (ratios - ratios[self._kept].mean())
