"""The root of a rising function of one variable: secant steps inside a bracket that expands."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from riskbudget._base.types import EPSILON

# Enough bisections to exhaust a float, with as many secant steps between them.
_MOST_STEPS = 150

# The longest first step. It doubles until the root is bracketed.
_FIRST_STRIDE = math.log(2.0)

# After this many secant steps that fail to halve the value, the next step bisects or expands.
_MOST_SLOW_STEPS = 2

# Our functions have slopes near 1. A bracket that needs one this steep has an end whose sign came
# from too inexact a solve.
_STEEPEST = 1e3

# A last step from within this many tolerances tells more of the solves' errors than of the slope.
_NOISE = 10.0

_Answer = TypeVar("_Answer")


class Found(NamedTuple, Generic[_Answer]):
    """How a search ended.

    Attributes:
        answer: What the function gave at the last point tried.
        previous: What it gave at the point before that, if there was one.
    """

    answer: _Answer
    is_root: bool
    previous: _Answer | None


@dataclass
class RootFinder:
    """Remembers the function's slope, so that a search for a nearby root starts well."""

    slope: float = 1.0

    def find(
        self, function: Callable[[float], tuple[float, _Answer]], tolerance: float, reach: float
    ) -> Found[_Answer]:
        """Search from 0, at most `reach` either way.

        The function returns its value, and whatever else it found on the way: its answer.
        """
        low, high, stride, steepest = -math.inf, math.inf, _FIRST_STRIDE, _STEEPEST
        at, slow_steps, previous = 0.0, 0, None
        value, answer = function(at)
        for _ in range(_MOST_STEPS):
            if abs(value) <= tolerance:
                break
            low, high = (at, high) if value < 0.0 else (low, at)
            if high - low <= 2.0 * EPSILON * max(abs(at), 1.0):
                break
            if abs(value) > steepest * (high - low):
                # Drop the older end. If the function really is so steep, it will be found again.
                low, high = (at, math.inf) if value < 0.0 else (-math.inf, at)
                self.slope, steepest, slow_steps = 1.0, _STEEPEST * steepest, 0

            trusts_slope = self.slope > 0.0 and slow_steps < _MOST_SLOW_STEPS
            step = -value / self.slope if trusts_slope else math.copysign(math.inf, -value)
            if high - low < math.inf:
                if not low < at + step < high:
                    step, slow_steps = 0.5 * (low + high) - at, 0
            elif abs(step) > (longest := min(stride, reach - math.copysign(1.0, step) * at)):
                if longest <= EPSILON * reach:
                    break
                step, slow_steps, stride = math.copysign(longest, step), 0, 2.0 * stride

            step = math.copysign(max(abs(step), math.ulp(at)), step)
            before, previous, at = value, answer, at + step
            value, answer = function(at)
            slow_steps += abs(value) > 0.5 * abs(before)
            if abs(before) > _NOISE * tolerance or abs(value) > tolerance:
                self.slope = (value - before) / step
        return Found(answer, abs(value) <= tolerance, previous)
