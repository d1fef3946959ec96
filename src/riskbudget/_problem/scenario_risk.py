"""A measure of scenarios as the solvers use it: through its subgradients."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.products import dot
from riskbudget._problem.covariance import Covariance, DenseCovariance, FactorCovariance
from riskbudget._problem.measures import Spells, distinct_pairs, drawdowns_of, spread
from riskbudget._problem.risk_model import RiskModel, Tangent
from riskbudget._problem.thin import ThinMatrix

#: Losses count as tied once their spread is below this share of the undiversified risk.
KINKED = 1e-4


class Sample(NamedTuple):
    """The scenarios that can happen, and how they are measured.

    Attributes:
        possible: Their rows among the returns; None for all.
        weigh: From their losses to a subgradient q of the measure. For a path, it takes and weighs
            the drawdowns instead.
        confidence: None where it has no meaning.
        is_smooth: Whether `weigh` is known to be continuous at most answers.
    """

    returns: ThinMatrix
    possible: Indices | None
    probabilities: Floats
    weigh: Callable[[Floats], Floats]
    measure: str
    confidence: float | None
    is_of_path: bool = False
    is_smooth: bool = False


class Evaluation(NamedTuple):
    """The measure at some weights.

    Attributes:
        q: The weights of the losses.
        spells: The parts of q. They are empty unless the measure is of drawdowns.
        roundness: The `spread` of the losses, over the undiversified risk. It is 0 at any kink but
            those of peaks, and where the measure is not above 0.
    """

    tangent: Tangent
    losses: Floats
    q: Floats
    spells: Spells
    roundness: float


_NO_SPELLS = Spells(np.zeros(1), np.empty(0, np.intp))


class ScenarioRisk(RiskModel):
    """σ(x) is the measure of the portfolio's losses, less tilt'x.

    With a tilt of π/c, expected returns are part of the risk, and solvers need not know of them.
    `volatilities` are only estimates, since the measure of every asset would cost many passes.
    """

    tilt: Floats

    def __init__(
        self, sample: Sample, sizes: Floats, tilt: Floats, signs: Floats | None, start: Floats
    ) -> None:
        """`sizes` are the root mean squares of the assets' returns.

        Each asset's risk is taken to be the same multiple of its size as the start's is.
        """
        super().__init__(sizes, signs)
        self.measure, self.confidence, self.tilt = sample.measure, sample.confidence, tilt
        self._sample = sample
        self._last: Evaluation | None = None
        self._covariance: Covariance | None = None
        self.is_smooth, self.is_of_path = sample.is_smooth, sample.is_of_path
        _, losses, q, *_ = self.evaluate(start)
        size = math.sqrt(dot(sample.probabilities * losses, losses))
        # Gains may cancel the losses by chance, but not their squares.
        risk = max(abs(dot(q, losses)), math.sqrt(dot(q * losses, q * losses)))
        self.volatilities = sizes * (risk / size if risk else 1.0) + np.abs(tilt)

    def tangent(self, x: Floats) -> Tangent:
        """A tangent costs a product, and a sparser one with the transpose. The last is kept."""
        return self.evaluate(x).tangent

    def evaluate(self, x: Floats) -> Evaluation:
        sample, losses = self._sample, self._losses(x)
        if self._last is None or self._last.losses is not losses:
            measured = drawdowns_of(losses) if sample.is_of_path else losses
            q, spells = sample.weigh(measured), _NO_SPELLS
            deviation = spread(measured, q) if self.is_smooth else 0.0
            if sample.is_of_path:
                spells = Spells.of(measured, q)
                q = spells.weights
            every = q
            if sample.possible is not None:
                every = np.zeros(len(sample.returns.matrix))
                every[sample.possible] = q
            slope = -self.gains(every) - self.tilt
            tangent = Tangent(x.copy(), dot(slope, x), slope)
            is_round = deviation > 0.0 and tangent.risk > 0.0
            roundness = deviation / dot(self.volatilities, np.abs(x)) if is_round else 0.0
            self._last = Evaluation(tangent, losses, q, spells, roundness)
        return self._last

    def gains(self, weights: Floats) -> Floats:
        """Each asset's return, summed over the scenarios with these weights."""
        return self._sign(self._sample.returns.sparse_transposed_times(weights))

    def has_gradient(self, x: Floats) -> bool:
        return not self.is_of_path and self.evaluate(x).roundness > KINKED

    @property
    def entries(self) -> int:
        return 2 * self._sample.returns.matrix.size

    def times(self, x: Floats) -> Floats:
        """A risk below 0 counts as 0."""
        _, risk, slope = self.tangent(x)
        return max(risk, 0.0) * slope

    def volatility(self, x: Floats) -> float:
        deviations = self._deviations(x)
        return math.sqrt(dot(deviations, deviations))

    def active_moments(self, x: Floats, benchmark: Floats) -> tuple[float, float, float]:
        """Σ is the sample covariance."""
        theirs = self._deviations(benchmark)
        active = self._deviations(x) - theirs
        return dot(active, active), dot(active, theirs), dot(theirs, theirs)

    def as_covariance(self) -> Covariance:
        """The sample covariance. It is built only if needed, as it takes a copy of the returns."""
        if self._covariance is None:
            p, possible = self._sample.probabilities, self._sample.possible
            returns = self._sample.returns.matrix[slice(None) if possible is None else possible]
            scaled = (returns - p @ returns) * np.sqrt(p / distinct_pairs(p))[:, None]
            signs, (count, n) = self.signs if self._signed else None, scaled.shape
            if count >= n:
                self._covariance = DenseCovariance(scaled.T @ scaled, signs)
            else:
                variances = np.einsum("ti,ti->i", scaled, scaled)
                self._covariance = FactorCovariance(
                    scaled.T, np.eye(count), np.zeros(n), variances, signs
                )
        return self._covariance

    def relative_to(self, benchmark: Floats) -> ScenarioRisk:
        """The measure of x less this much of the benchmark for each unit of x's total."""
        sample, signs = self._sample, self.signs
        returns = sample.returns.matrix - np.outer(sample.returns.times(signs * benchmark), signs)
        sample, even = sample._replace(returns=ThinMatrix(returns)), np.ones(len(signs))
        return ScenarioRisk(sample, self.volatilities, self.tilt, signs, even / len(signs))

    def _deviations(self, x: Floats) -> Floats:
        """A vector for each portfolio, whose product with another's is their sample covariance."""
        p, losses = self._sample.probabilities, self._losses(x)
        return (losses - dot(p, losses)) * np.sqrt(p / distinct_pairs(p))

    def _losses(self, x: Floats) -> Floats:
        if self._last is not None and np.array_equal(self._last.tangent.weights, x):
            return self._last.losses
        self.products += 1
        losses = self._sample.returns.times(-self._sign(x))
        return losses if self._sample.possible is None else losses[self._sample.possible]
