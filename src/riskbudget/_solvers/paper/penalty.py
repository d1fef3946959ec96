"""ADMM's penalty φ, and how it changes as ADMM runs."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.problem import Problem
from riskbudget._solvers.judge import RISKLESS
from riskbudget._solvers.options import Options

# φ stays within this factor of its start, so that neither step is lost in rounding.
_GIVEN_RANGE, _CURVATURE_RANGE = 1e8, 1e4

# φ is renewed at some multiples of this many iterations.
_RENEW_EVERY = 10

# It then changes by this factor, if one residual is that many times the other.
_FACTOR, _IMBALANCE = 3.0, 5.0


class Scale(NamedTuple):
    """Where ADMM is: its λ, the size of each weight, and σ(x) when last measured."""

    lam: float
    size: Floats
    volatility: float


class Penalty(Protocol):
    #: One for each asset.
    phi: Floats
    #: The x-step is stretched by this factor.
    relaxation: float

    def begin(self, scale: Scale) -> None:
        """Prepare for a new λ."""

    def adapt(self, iteration: int, primal: Floats, dual: Floats, scale: Scale) -> None:
        """Respond to an iteration's residuals: x − z, and the change in z."""


def penalty_of(problem: Problem, options: Options) -> Penalty:
    if options.phi is None:
        return CurvaturePenalty(problem, options)
    return GivenPenalty(np.full(problem.count, float(options.phi)), options)


class GivenPenalty:
    """The paper's: one φ for all assets, which its appendix A.7 adapts."""

    relaxation = 1.0

    def __init__(self, phi: Floats, options: Options) -> None:
        self.phi, self._first, self._options = phi, phi[0], options

    def begin(self, scale: Scale) -> None:
        pass

    def adapt(self, iteration: int, primal: Floats, dual: Floats, scale: Scale) -> None:
        balance, factor = self._options.phi_balance, self._options.phi_factor
        r, s = dot(primal, primal), self.phi[0] ** 2 * dot(dual, dual)
        change = factor if r > balance * s else 1.0 / factor if s > balance * r else 1.0
        if 1.0 / _GIVEN_RANGE < change * self.phi[0] / self._first < _GIVEN_RANGE:
            self.phi = change * self.phi


class CurvaturePenalty:
    """The default: each asset's φ is the objective's curvature along it, times a common level.

    ADMM is quickest where φ matches the curvature, which differs by orders between assets.
    """

    # Within the 1.5 to 1.8 that Boyd et al. (2011) report to help.
    relaxation = 1.6

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._is_adaptive = problem, options.adaptive_phi
        self.phi, self._level = np.empty(0), 1.0

    def begin(self, scale: Scale) -> None:
        if self._is_adaptive or not len(self.phi):
            self._follow_curvature(scale)

    def adapt(self, iteration: int, primal: Floats, dual: Floats, scale: Scale) -> None:
        # Ever more rarely (1 to 6, 8 to 10, 12, 16...), since ADMM converges only once φ settles.
        if iteration % _RENEW_EVERY or (iteration // _RENEW_EVERY).bit_count() > 2:
            return
        r, s = dot(self.phi * primal, primal), dot(self.phi * dual, dual)
        if max(r, s) > _IMBALANCE**2 * min(r, s):
            level = self._level * (_FACTOR if r > s else 1.0 / _FACTOR)
            self._level = min(max(level, 1.0 / _CURVATURE_RANGE), _CURVATURE_RANGE)
        self._follow_curvature(scale)

    def _follow_curvature(self, scale: Scale) -> None:
        problem, covariance = self._problem, self._problem.covariance
        lam, size, volatility = scale
        volatility = max(volatility, RISKLESS * dot(covariance.volatilities, size))
        phi = lam * problem.budgets / size**2 + problem.c * covariance.variances / volatility
        if problem.region.sets:
            # A user's projection is Euclidean, so all assets must share one φ.
            phi[:] = math.exp(np.log(phi).mean())
        self.phi = self._level * phi
