"""`bundle` for a measure that is smooth in the losses, or in their drawdowns.

The cuts are only those of the center. The measure's curvature stands in for older ones, so this is
a quasi-Newton method. Near a kink the curvature changes faster than it can be learnt. So there, and
in a careful attempt, the plain bundle leads, and curvature only polishes its answer.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._problem.certificate import assess, at_own_gradient, product_of
from riskbudget._problem.problem import Problem
from riskbudget._problem.scenario_risk import KINKED
from riskbudget._solvers.bundle.chain import Chain
from riskbudget._solvers.bundle.curvature import Curvature
from riskbudget._solvers.bundle.iteration import DESCENT, Bundle
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.model import Accuracy
from riskbudget._solvers.model_loop import FORCING
from riskbudget._solvers.search.path import Point

# Curvature leads the way while the roundness is above this. An answer with less is mostly at the
# kink itself, where many scenarios tie for the worst loss. Drawdowns lie close far from it too.
_ROUND = 3e-3

# The steps that the curvature remembers; and near a kink, where it is steep in many directions.
_MEMORY, _LONG_MEMORY = 40, 160

# So many trials in a row may fail to move the center. Only cuts are sure to end such a run.
_MOST_FAILURES = 20

# A step that achieves this many times the promised fall shows the curvature to be overstated.
_TOO_STIFF = 1.5

# A change of the slope is rounding, up to this share of its largest entry.
_ROUNDING = 1e-13


class CurvedBundle(Bundle):
    """It has a chain while the measure is round at the center, and else works as a `Bundle`."""

    def __init__(self, problem: Problem, judge: Judge, *, exact_lambda: bool) -> None:
        super().__init__(problem, judge, exact_lambda=exact_lambda)
        self._begin()

    def restart(self) -> None:
        super().restart()
        self._begin()

    def _begin(self) -> None:
        self._chain: Chain | None = None
        self._failures, has_peaks = 0, self._problem.scenarios.is_of_path
        if not self._judge.careful:
            self._start_from(self._problem.start, KINKED if has_peaks else _ROUND)

    def _start_from(self, x: Floats, least_roundness: float) -> None:
        risk, self._least_roundness, self._failures = self._problem.scenarios, least_roundness, 0
        center, self._chain = risk.evaluate(x), None
        if center.roundness > least_roundness:
            self._center, self._chain = center.tangent, Chain(risk, center)
            self._curvature = Curvature(
                len(x), _MEMORY if center.roundness > _ROUND else _LONG_MEMORY
            )
            self._renew_model(self._chain, center.tangent.risk)

    def _renew_model(self, chain: Chain, scale: float) -> None:
        model, center = self._model, self._center
        model.replace(chain.slopes, chain.multipliers, *self._curvature.at(center, model.shift))
        model.recenter(center, self._proximity, self._gap, scale)

    def _tightened(self, accuracy: Accuracy, point: Point) -> Accuracy:
        tighter = super()._tightened(accuracy, point)
        if self._chain is None or tighter.is_final:
            return tighter
        # The residual rises and falls, and one low figure must not make every later model costly.
        return Accuracy(FORCING * min(point.error, 1.0), False)

    def _advance(self, point: Point, accuracy: Accuracy) -> tuple[Point, Accuracy]:
        risk, x = self._problem.scenarios, point.candidate.weights
        chain = self._chain if self._failures < _MOST_FAILURES else None
        is_round = chain is not None and chain.center.roundness > self._least_roundness
        if chain and is_round and not self._is_riskless(risk.tangent(x)):
            return self._advance_by_curvature(chain, point, accuracy), accuracy
        self._chain = None
        point, accuracy = super()._advance(point, accuracy)
        if point.error <= self._judge.tol and risk.has_gradient(x):
            # The cuts have led away from the kink, so the gradient must judge this point.
            self._start_from(x, KINKED)
            return point._replace(error=math.inf), accuracy
        return point, accuracy

    def _advance_by_curvature(self, chain: Chain, point: Point, accuracy: Accuracy) -> Point:
        problem, model, curvature = self._problem, self._model, self._curvature
        trial = problem.scenarios.evaluate(point.candidate.weights)
        before, slope = chain.mixed_slopes(trial, model.multipliers)
        point = point._replace(candidate=point.candidate._replace(slope=slope))
        judged = at_own_gradient(problem, point.candidate)
        assessed = assess(problem, judged, product_of(problem, judged))
        self._nominal = point.nominal
        self._residual = self._judge.point(point.nominal, judged, assessed).error
        if accuracy.is_final and self._residual <= 0.5 * self._judge.tol:
            return point

        tangent, claimed, lam = trial.tangent, model.claimed, judged.lam / problem.c
        scale, missed = min(tangent.risk, lam), tangent.risk - claimed
        self._gap = min(self._residual, abs(missed) / scale, 1.0)
        # The gradient can still tell a good step once the risk no longer can.
        achieved = self._achieved(tangent, claimed, lam) if missed > model.resolution else 1.0
        curvature.note(model.exposures, is_stale=achieved > _TOO_STIFF)
        if np.abs(change := slope - before).max() > _ROUNDING * np.abs(slope).max():
            taken_up = (claimed + model.shift) * (achieved >= DESCENT)
            curvature.learn(self._center, tangent, change, taken_up)
        self._step(tangent, achieved, self._gap, assessed.undiversified)
        center = trial if self._center is tangent else chain.center
        self._failures = 0 if center is trial else self._failures + 1
        chain.update(center, trial, model.resolution)
        self._renew_model(chain, scale)
        return point._replace(error=self._residual)
