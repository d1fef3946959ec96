"""Chooses λ where the total is 1 over a whole range of it: a plateau.

Sector-neutral limits make one, as do caps that total 100%. The answer is the λ on the plateau that
is nearest to R(x): either λ = R(x) itself, or the edge of the plateau on that side.
"""

from __future__ import annotations

import math

from riskbudget._solvers.search.lambda_search import ANYWHERE, MARGIN, ON_TARGET, LambdaSearch
from riskbudget._solvers.search.path import Path, Point
from riskbudget._solvers.search.roots import RootFinder

# A step in ln λ that takes the total off target, unless it is on a plateau.
_PROBE = 5e-7

# A step towards the edge aims to leave this share of the gap, so as to stay off the plateau.
_SHORT_OF_EDGE = 0.02


def is_on_plateau(path: Path, search: LambdaSearch, root: Point) -> bool:
    """Whether the total stays 1 as λ moves from the root towards R(x)."""
    if search.scale_free or abs(root.risk_gap) <= MARGIN * search.tol:
        return False
    nominal = root.nominal * math.exp(math.copysign(_PROBE, -root.risk_gap))
    return abs(search.evaluate(path, nominal, ON_TARGET).total_gap) <= 2.0 * ON_TARGET


def nearest_to_risk(path: Path, search: LambdaSearch, root: Point) -> Point:
    """The answer on the plateau that this root is on."""
    inside, outside = _towards_risk(path, search, root, ANYWHERE)
    if outside is None:
        return inside
    edge = _edge(path, search, inside, outside)
    if edge.risk_gap * inside.risk_gap > 0.0:
        return edge
    # The step that left the plateau had passed λ = R(x) on the way.
    nearest, _ = _towards_risk(path, search, inside, abs(math.log(edge.nominal / inside.nominal)))
    return min(nearest, edge, key=lambda point: abs(point.risk_gap))


def _towards_risk(
    path: Path, search: LambdaSearch, root: Point, reach: float
) -> tuple[Point, Point | None]:
    """Search for λ = R(x). Returns the last point on the plateau, and the first off it if any."""
    points = [root]

    def risk_gap(offset: float) -> float:
        if offset:
            points.append(search.evaluate(path, root.nominal * math.exp(offset), ON_TARGET))
        # A 0 ends the search.
        return points[-1].risk_gap if _is_root(points[-1]) else 0.0

    RootFinder().find(risk_gap, MARGIN * search.tol, reach)
    return (points[-1], None) if _is_root(points[-1]) else (points[-2], points[-1])


def _edge(path: Path, search: LambdaSearch, inside: Point, outside: Point) -> Point:
    """The end of the plateau between the two points.

    Points on the plateau all look alike, so only those beyond it tell how far off it is. The
    secant through the last two is aimed just short of the edge, and bisection stands in for it.
    """
    farther = None
    while abs(width := math.log(inside.nominal / outside.nominal)) > MARGIN * search.tol:
        gap, share = abs(outside.total_gap), math.inf
        if farther is not None and (fall := abs(farther.total_gap) - gap) > 0.0:
            slope = fall / math.log(outside.nominal / farther.nominal)
            share = (gap - max(_SHORT_OF_EDGE * gap, 0.5 * ON_TARGET)) / (slope * width)
        is_aimed = 0.0 < share < 1.0
        nominal = outside.nominal * math.exp(width * (share if is_aimed else 0.5))
        point = search.evaluate(path, nominal, ON_TARGET)
        if not _is_root(point):
            farther, outside = outside, point
        elif is_aimed and abs(point.total_gap) > MARGIN * ON_TARGET:
            return point
        else:
            farther, inside = None, point
    return inside


def _is_root(point: Point) -> bool:
    return abs(point.total_gap) <= ON_TARGET
