"""The least-squares objective, ½·Σ (RC_i/b_i − θ)² at the best θ, and its derivatives."""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Stalled

# Misses below this share of the risk are those of the unconstrained portfolio: none are lower.
_EXACT = 1e-7


class Misses:
    """Risk is measured in a given unit, so that the scale of Σ plays no part."""

    def __init__(self, problem: Problem, unit: float) -> None:
        matrix, n = problem.covariance.as_matrix(), problem.count
        self._matrix, self._returns = matrix * (problem.c / unit) ** 2, problem.returns / unit
        self._kept = problem.budgets > 0.0
        self._inverse = np.divide(1.0, problem.budgets, out=np.zeros(n), where=self._kept)
        #: A value this low counts as 0.
        self.exact = 0.5 * n * _EXACT**2

    def at(self, x: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        volatility, marginal, misses = self._terms(x)
        weighted = misses * self._inverse
        through_risk = (
            self._matrix @ (x * weighted) - marginal * (marginal @ (x * weighted))
        ) / volatility
        return 0.5 * float(misses @ misses), (marginal - self._returns) * weighted + through_risk

    def metric(self, x: Floats) -> Floats:
        """Each weight's squared effect on the ratios, kept above 0 where its marginal risk is 0."""
        volatility, marginal, _ = self._terms(x)
        curvature = (self._matrix - np.outer(marginal, marginal)) / volatility
        own = np.abs(marginal - self._returns) + 0.1 * np.sqrt(self._matrix.diagonal())
        return (own * np.maximum(self._inverse, 1.0)) ** 2 + curvature**2 @ (x * self._inverse) ** 2

    def hessian(self, x: Floats) -> Floats:
        volatility, marginal, misses = self._terms(x)
        curvature = (self._matrix - np.outer(marginal, marginal)) / volatility
        jacobian = self._inverse[:, None] * (
            np.diag(marginal - self._returns) + x[:, None] * curvature
        )
        jacobian = jacobian[self._kept] - jacobian[self._kept].mean(axis=0)
        weighted = misses * self._inverse
        half = (weighted - 0.5 * (x * weighted) @ marginal / volatility) * curvature
        half -= np.outer(curvature @ (x * weighted), marginal / volatility)
        return jacobian.T @ jacobian + half + half.T

    def _terms(self, x: Floats) -> tuple[float, Floats, Floats]:
        """c·σ(x), its gradient, and each ratio less θ."""
        product = self._matrix @ x
        if not (variance := float(x @ product)) > 0.0:
            raise Stalled
        marginal = product / (volatility := math.sqrt(variance))
        ratios = x * (marginal - self._returns) * self._inverse
        return volatility, marginal, self._kept * (ratios - ratios[self._kept].mean())
