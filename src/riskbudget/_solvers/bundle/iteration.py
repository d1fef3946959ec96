"""`bundle`: the model of the risk gains a cut from each iterate.

The gap is the share of the true risk that the model misses at its own minimiser. That point is
optimal for the model, so a gap near 0 proves it optimal for the measure.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import FEASIBILITY
from riskbudget._kernels.products import dot
from riskbudget._problem.certificate import assess, product_of
from riskbudget._problem.problem import Problem
from riskbudget._problem.risk_model import Tangent
from riskbudget._solvers.bundle.model import CutModel
from riskbudget._solvers.judge import RISKLESS, Judge
from riskbudget._solvers.model import Accuracy
from riskbudget._solvers.model_loop import FORCING, GROWING, NEARLY_DONE, SETTLED, ModelLoop
from riskbudget._solvers.search.path import Point

#: The center moves to a point that achieves this share of the fall that the model promised.
DESCENT = 0.1

# The proximity shrinks by this factor where a step achieves that share, or the gap is below it.
_SHRINK, _GOOD_DESCENT = 0.3, 0.5

# With less proximity than this, a weight that no cut holds would be lost in rounding. It falls with
# the share of risk that diversifying leaves, or it would hold back cash that has no limit.
_LEAST_PROXIMITY = 1e-12

# A step this long in ln λ leaves the cuts behind, so the proximity goes back up to that.
_LEAP, _LEAP_PROXIMITY = 0.1, 1e-3

# Below this gap, weights that stand still are near the answer, and not just held by the proximity.
_SMALL_GAP = 1e-2


class Bundle(ModelLoop[CutModel]):
    """The method for a measure of scenarios, which it knows only by its subgradients."""

    def __init__(self, problem: Problem, judge: Judge, *, exact_lambda: bool) -> None:
        self._risk, self._budgeted = problem.risk, np.flatnonzero(problem.budgets)
        self._center = self._risk.tangent(problem.start)
        self._proximity = self._residual = self._gap = self._nominal = 1.0
        #: Whether the proximity has just fallen, so that weights which it held back can go on.
        self._is_loosening = False
        model = CutModel(problem, judge, self._center, exact_lambda=exact_lambda)
        super().__init__(problem, judge, model)

    def restart(self) -> None:
        super().restart()
        self._center = self._risk.tangent(self._problem.start)
        self._proximity = self._residual = self._gap = self._nominal = 1.0
        self._model.restart(self._center)

    def at(self, nominal: float, allowed: float) -> Point:
        if abs(math.log(nominal / self._nominal)) > _LEAP and self._proximity < _LEAP_PROXIMITY:
            self._proximity = _LEAP_PROXIMITY
            self._model.recenter(self._center, self._proximity, 1.0, abs(self._center.risk))
        return super().at(nominal, allowed)

    @property
    def _idleness(self) -> float:
        return GROWING if self._gap or self._is_loosening else 1.0

    def _tightened(self, accuracy: Accuracy, point: Point) -> Accuracy:
        is_near = self._residual <= NEARLY_DONE * self._judge.tol
        return Accuracy(min(accuracy.residual, FORCING * point.error), accuracy.is_final or is_near)

    def _watched(self, point: Point) -> float:
        return point.total

    def _has_settled(self, miss: float, history: list[float]) -> bool:
        totals = history[-3:]
        is_still = len(totals) == 3 and max(totals) - min(totals) < SETTLED * miss
        return miss > FEASIBILITY and is_still and self._gap < _SMALL_GAP

    def _advance(self, point: Point, accuracy: Accuracy) -> tuple[Point, Accuracy]:
        problem, model, candidate = self._problem, self._model, point.candidate
        self._nominal = point.nominal
        trial = self._risk.tangent(candidate.weights)
        assessed = assess(problem, candidate, product_of(problem, candidate))
        if not accuracy.is_final and self._is_riskless(trial):
            # To be named as having no loss, a portfolio must meet the limits exactly.
            return point._replace(error=math.inf), accuracy._replace(is_final=True)
        self._residual = self._judge.point(point.nominal, candidate, assessed).error
        if accuracy.is_final and self._residual <= 0.5 * self._judge.tol:
            # One more cut would move the weights by √gap, and so shake a search for λ.
            return point, accuracy
        claimed, lam = model.claimed, candidate.lam / problem.c
        scale, missed = min(trial.risk, lam), trial.risk - claimed
        self._gap = gap = min(missed / scale, 1.0) if missed > model.resolution else 0.0
        self._step(trial, self._achieved(trial, claimed, lam), gap, assessed.undiversified)
        # A copy of a cut would share its multiplier, and so neither would ever be idle.
        model.update(trial.slope if gap else None, self._center, self._proximity, gap, scale)
        return point._replace(error=max(self._residual, math.sqrt(gap))), accuracy

    def _is_riskless(self, trial: Tangent) -> bool:
        return trial.risk <= RISKLESS * dot(self._risk.volatilities, trial.weights)

    def _step(self, trial: Tangent, achieved: float, gap: float, undiversified: float) -> None:
        """Move the center, and shrink the proximity, as far as the trial has earned."""
        if achieved >= DESCENT:
            self._center = trial
        before = self._proximity
        if achieved >= _GOOD_DESCENT or gap < self._proximity:
            least = _LEAST_PROXIMITY * trial.risk / undiversified
            self._proximity = max(_SHRINK * self._proximity, least)
        self._is_loosening = self._proximity == _SHRINK * before

    def _achieved(self, trial: Tangent, claimed: float, lam: float) -> float:
        """The objective's fall from the center, as a share of the fall that the model promised."""
        center, held, shift = self._center, self._budgeted, self._model.shift
        ratios = trial.weights[held] / center.weights[held]
        cost = self._problem.region.cost_penalty
        gain = dot(self._problem.budgets[held], np.log(ratios))
        barrier = lam * (claimed + shift) * (gain + cost(center.weights) - cost(trial.weights))
        before = (center.risk + shift) ** 2 + 2.0 * barrier
        promised = before - (claimed + shift) ** 2 - self._model.curved_term
        # Twice this is promised from any center, unless it breaches the limits. It must then move.
        if promised <= self._model.proximal_term(trial.weights - center.weights):
            return DESCENT
        return (before - (trial.risk + shift) ** 2) / promised
