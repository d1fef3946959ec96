"""Dykstra's algorithm: the proximal operator of a sum, from those of its terms.

With projections, it is the projection on an intersection (the paper's Algorithms 5 and 6). Each
operator has a correction: what it last took off the point. Kept in units of the gradient, the
corrections are the multipliers, and a warm start for any later point and metric.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._kernels.projections import (
    project_box,
    project_l1_ball,
    project_l2_ball,
    settle_rows,
)
from riskbudget._problem.limits.ball import Ball
from riskbudget._problem.limits.custom_set import CustomSet
from riskbudget._problem.limits.rows import Rows
from riskbudget._problem.region import Region

#: Changes a point in place, given 1/φ for its metric, and returns a multiplier if it has one.
Operator: TypeAlias = Callable[[Floats, Floats], float | None]

# After this many cycles, nearly parallel rows may be zigzagging. Each cycle then spends up to so
# many of their entries on them alone, which costs no Python.
_SLOW, _ROW_WORK = 10, 30_000


class Dykstra:
    """Algorithm 6: each cycle takes the rows, by Algorithm 5 in a kernel, then each operator."""

    def __init__(self, n: int, operators: Sequence[Operator], rows: Rows | None = None) -> None:
        self._operators = operators
        self._rows = rows if rows is not None and len(rows.lower) else None
        self.row_multipliers = np.zeros(0 if rows is None else len(rows.lower))
        self.multipliers = np.zeros(len(operators))
        self.corrections = np.zeros((len(operators), n))
        self._total = np.zeros(n)
        self._fixed, self._fixed_weights = np.empty(0, np.intp), np.empty(0)

    @classmethod
    def onto(cls, region: Region) -> Dykstra:
        """The projection on a region: its balls, its sets and last its box, which holds exactly."""
        dykstra = cls(len(region.lower), region_operators(region), region.rows)
        dykstra._fixed = np.flatnonzero(region.lower == region.upper)
        dykstra._fixed_weights = region.lower[dykstra._fixed]
        return dykstra

    def run(
        self, v: Floats, inverse_metric: Floats, tolerance: float, most_cycles: int
    ) -> tuple[Floats, bool]:
        """The point, and whether the corrections came to rest within the tolerance.

        The point itself can stand still long before they do.
        """
        x = v - inverse_metric * self._total
        is_single = self._rows is None and len(self._operators) == 1
        settled, for_rows = False, inverse_metric
        if len(self._fixed) and self._rows is not None:
            # Rows leave fixed weights alone, rather than move them for the box to move back.
            for_rows = inverse_metric.copy()
            x[self._fixed], for_rows[self._fixed] = self._fixed_weights, 0.0
        for cycle in range(most_cycles):
            moved = 0.0
            if (rows := self._rows) is not None:
                repeats = 1 + (cycle >= _SLOW) * (_ROW_WORK // (len(rows.values) + 10))
                moved = settle_rows(
                    x, for_rows, *rows[:5], self.row_multipliers, tolerance, repeats
                )
            for k, operator in enumerate(self._operators):
                uncorrected = x + inverse_metric * self.corrections[k]
                corrected = uncorrected.copy()
                self.multipliers[k] = operator(corrected, inverse_metric) or 0.0
                self.corrections[k] = (uncorrected - corrected) / inverse_metric
                moved += float(np.abs(corrected - x).sum())
                x = corrected
            if settled := moved <= tolerance or is_single:
                break
        self._total = (v - x) / inverse_metric
        return x, settled


def region_operators(region: Region) -> list[Operator]:
    return [
        *(_ball_operator(ball) for ball in region.balls),
        *(_set_operator(custom) for custom in region.sets),
        lambda v, inverse_metric: project_box(v, region.lower, region.upper),
    ]


def _ball_operator(ball: Ball) -> Operator:
    center, radius, scratch = ball.center, ball.radius, np.empty(len(ball.center))
    if ball.p == 2:
        return lambda v, inverse_metric: project_l2_ball(v, inverse_metric, center, radius)
    return lambda v, inverse_metric: project_l1_ball(v, inverse_metric, center, radius, scratch)


def _set_operator(custom: CustomSet) -> Operator:
    """The user's projection. It is Euclidean, so `inverse_metric` must be uniform."""
    return lambda v, inverse_metric: np.copyto(v, custom.project(v))
