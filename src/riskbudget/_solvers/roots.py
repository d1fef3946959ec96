"""The root of a rising function of one variable: secant steps inside a bracket that expands."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

# Enough bisections to exhaust a float, with as many secant steps between them.
_MOST_STEPS = 150


@dataclass
class RootFinder:
    """Remembers the function's slope, so that a search for a nearby root starts with a good step.

    Attributes:
        secant: False for plain bisection.
        first_step: The longest first step. It doubles until the root is bracketed.
        bracketed: Whether the last search saw both signs.
    """

    slope: float = 1.0
    secant: bool = True
    first_step: float = math.log(2.0)
    bracketed: bool = False

    def find(
        self,
        function: Callable[[float], float],
        start: float,
        tolerance: float,
        reach: float = math.inf,
        steepest: float = math.inf,
    ) -> bool:
        """Whether the last point evaluated is a root, to the tolerance.

        It gives up `reach` away from the start, or when the function would have to be steeper than
        `steepest` to cross zero in the bracket, which means that an end has the wrong sign.
        """
        low, high, stride = -math.inf, math.inf, self.first_step
        at, value = start, function(start)
        slow = 0
        self.bracketed = False
        for _ in range(_MOST_STEPS):
            if abs(value) <= tolerance:
                return True
            low, high = (at, high) if value < 0.0 else (low, at)
            trusted = self.secant and self.slope > 0.0 and slow < 2
            step = -value / self.slope if trusted else math.copysign(math.inf, -value)
            if high - low < math.inf:
                self.bracketed = True
                if high - low <= max(abs(value) / steepest, 4e-16 * max(abs(at), 1.0)):
                    return False
                if not low < at + step < high:
                    step, slow = 0.5 * (low + high) - at, 0
            else:
                room = reach - abs(at - start)
                if room <= 1e-9 * stride:
                    return False
                if abs(step) > min(stride, room):
                    step, slow = math.copysign(min(stride, room), step), 0
                    stride *= 2.0
            if at + step == at:
                step = math.copysign(math.ulp(at), step)
            before, at = value, at + step
            value = function(at)
            slow += abs(value) > 0.5 * abs(before)
            # Differences near the tolerance are mostly the inner solver's error.
            if abs(before) > 10.0 * tolerance or abs(value) > tolerance:
                self.slope = (value - before) / step
        return abs(value) <= tolerance
