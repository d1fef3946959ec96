"""The search for λ that every method shares (the paper's Algorithms 1 and 7).

    absolute     ln total(x(λ)) = 0
    scale-free   ln(λ / R(x(λ))) = 0,   with sum(x) = 1 among the limits

It works on ln λ, where both are nearly linear. Inner solves start warm, and are only as exact as
the distance from the root requires.
"""

from __future__ import annotations

import math

from riskbudget._base.types import FEASIBILITY
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import Path, Point
from riskbudget._solvers.roots import RootFinder

#: A total this near to 1 is 1.
ON_TARGET = 0.2 * FEASIBILITY

# The error of an inner solve, as a share of the gap whose sign it must get right.
_INEXACTNESS = 0.1
_LOOSEST, _TIGHTEST = 0.05, 1e-12

# A step in ln λ that tells a range of roots from a single one.
_PROBE = 5e-7

# Stands for the logarithm of a ratio that is 0 or infinite.
_FAR = 30.0


def total_gap(point: Point) -> float:
    return math.log(point.total) if point.total > 0.0 else -_FAR


def risk_gap(point: Point) -> float:
    return math.log(point.candidate.lam / point.risk) if point.risk > 0.0 else _FAR


class LambdaSearch:
    """One formulation's search. It keeps what it learns for the next call."""

    def __init__(self, scale_free: bool, tol: float, monitor: Monitor) -> None:
        self.scale_free = scale_free
        self.tol = tol
        #: −1 where the only root is one at which the total falls as λ rises.
        self.orientation = 1.0
        self._monitor = monitor
        self._variant = monitor.options.search
        self._roots = RootFinder(secant=self._variant == "secant")
        self._inexactness = _INEXACTNESS if self._variant == "secant" else 0.0

    @property
    def tolerance(self) -> float:
        """The gap that a final answer may have."""
        return 0.2 * self.tol if self.scale_free else ON_TARGET

    def gap(self, point: Point) -> float:
        return risk_gap(point) if self.scale_free else total_gap(point)

    def evaluate(self, path: Path, position: float, tolerance: float) -> Point:
        """The point there, exact enough to trust its gap, and to return if that is in tolerance."""
        self._monitor.lambda_steps += 1
        self._monitor.check_time()
        if self._variant == "bisection":
            path.restart()
        final = 0.5 * self.tol
        point = path.at(position, _LOOSEST if self._inexactness else final)
        while True:
            gap = abs(self.gap(point))
            needed = final
            if gap > tolerance:
                needed = max(self._inexactness * gap or min(final, 0.01 * gap), _TIGHTEST)
            if point.error <= needed:
                return point
            # In stages, since the gap that sets the need is itself uncertain.
            point = path.at(position, max(needed, 0.03 * min(point.error, _LOOSEST)))

    def locate(
        self, path: Path, position: float, tolerance: float, reach: float, stride: float = 0.7
    ) -> tuple[Point, bool]:
        """The last point tried within a factor exp(reach) of the position, and if it is a root."""
        points: list[Point] = []

        def gap(offset: float) -> float:
            points[:] = [self.evaluate(path, position * math.exp(offset), tolerance)]
            return self.orientation * self.gap(points[0])

        self._roots.first_step = stride
        for steepest in (1e3, 1e6, math.inf):
            found = self._roots.find(gap, 0.0, tolerance, reach, steepest)
            if found or not self._roots.bracketed:
                break
            # An inexact solve gave one end of the bracket the wrong sign.
            self._inexactness *= 0.1
            self._roots.slope, position = 1.0, points[0].position
        return points[0], found

    def is_on_plateau(self, path: Path, root: Point) -> bool:
        """Whether the total stays 1 as λ moves from the root towards R(x)."""
        mismatch = risk_gap(root)
        if self.scale_free or abs(mismatch) <= 0.2 * self.tol:
            return False
        position = root.position * math.exp(math.copysign(_PROBE, -mismatch))
        return abs(total_gap(self.evaluate(path, position, ON_TARGET))) <= 2.0 * ON_TARGET

    def nearest_to_risk(self, path: Path, root: Point, reach: float = 0.5 * _FAR) -> Point:
        """Among the roots in a range with this one, that whose λ is nearest to R(x)."""
        side = math.copysign(1.0, risk_gap(root))
        inside, outside = [root], list[Point]()

        def mismatch(offset: float) -> float:
            point = root
            if offset:
                point = self.evaluate(path, root.position * math.exp(offset), ON_TARGET)
            if abs(total_gap(point)) > ON_TARGET:
                outside.append(point)
                return 0.0
            inside.append(point)
            return risk_gap(point)

        RootFinder().find(mismatch, 0.0, 0.2 * self.tol, reach)
        if not outside:
            return inside[-1]
        before_edge = [p for p in inside if side * (p.position - outside[0].position) > 0.0]
        nearest = min(before_edge, key=lambda point: side * point.position)
        edge = self._edge(path, nearest, outside[0])
        width = abs(math.log(edge.position / root.position))
        if side * risk_gap(edge) < 0.0 and width < reach:
            # The step that left the range had passed λ = R(x) on the way.
            return self.nearest_to_risk(path, root, width)
        return edge

    def _edge(self, path: Path, inside: Point, outside: Point) -> Point:
        """The end of a range of roots. Only points beyond it say how far off it is."""
        farther = None
        while abs(width := math.log(inside.position / outside.position)) > max(
            0.1 * self.tol, 1e-14
        ):
            share, gap = 0.5, abs(total_gap(outside))
            if farther is not None and (fall := abs(total_gap(farther)) - gap) > 0.0:
                slope = fall / math.log(outside.position / farther.position)
                # Aim just short of the edge, where the gap is small but still tells the slope.
                aim = (gap - max(0.5 * ON_TARGET, 0.1 * gap * min(1.0, 1e3 * gap))) / slope / width
                share = aim if 0.0 < aim < 1.0 else 0.5
            point = self.evaluate(path, outside.position * math.exp(share * width), ON_TARGET)
            if abs(total_gap(point)) > ON_TARGET:
                farther, outside = outside, point
            elif share != 0.5 and abs(total_gap(point)) > 0.2 * ON_TARGET:
                return point
            else:
                farther, inside = None, point
        return inside
