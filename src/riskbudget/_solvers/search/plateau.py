"""Chooses λ where the total is 1 over a whole range of it: a plateau.

Sector-neutral limits make one, as do caps that total 100%. The answer is the λ on the plateau that
is nearest to R(x): either λ = R(x) itself, or the edge of the plateau on that side.
"""

from __future__ import annotations

import math

from riskbudget._solvers.search.lambda_search import ANYWHERE, MARGIN, ON_TARGET, LambdaSearch
from riskbudget._solvers.search.path import Curve, Point
from riskbudget._solvers.search.roots import RootFinder

#: A step in ln λ that takes the total off target, unless it is on a plateau.
PROBE = 5e-7

# A step towards the edge aims to leave this share of the gap, so as to stay off the plateau.
_SHORT_OF_EDGE = 0.02


def is_on_plateau(curve: Curve, search: LambdaSearch, root: Point) -> bool:
    """Whether the total stays 1 as λ moves from the root towards R(x)."""
    if not search.is_absolute or abs(root.risk_gap) <= MARGIN * search.tol:
        return False
    nominal = root.nominal * math.exp(math.copysign(PROBE, -root.risk_gap))
    return abs(search.step(curve, nominal).total_gap) <= 2.0 * ON_TARGET


def nearest_to_risk(curve: Curve, search: LambdaSearch, root: Point) -> Point:
    """The answer on the plateau that this root is on."""
    inside, outside = _towards_risk(curve, search, root, ANYWHERE)
    if outside is None:
        return inside
    edge = _edge(curve, search, inside, outside)
    if edge.risk_gap * inside.risk_gap > 0.0:
        return edge
    # The step that left the plateau had passed λ = R(x) on the way.
    nearest, _ = _towards_risk(curve, search, inside, abs(math.log(edge.nominal / inside.nominal)))
    return min(nearest, edge, key=lambda point: abs(point.risk_gap))


def _towards_risk(
    curve: Curve, search: LambdaSearch, root: Point, reach: float
) -> tuple[Point, Point | None]:
    """Search for λ = R(x). Returns the last point on the plateau, and the first off it if any."""

    def risk_gap(offset: float) -> tuple[float, Point]:
        point = search.step(curve, root.nominal * math.exp(offset)) if offset else root
        # A 0 ends the search.
        return point.risk_gap if _is_root(point) else 0.0, point

    last, _, previous = RootFinder().find(risk_gap, MARGIN * search.tol, reach)
    return (last, None) if previous is None or _is_root(last) else (previous, last)


def _edge(curve: Curve, search: LambdaSearch, inside: Point, outside: Point) -> Point:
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
        point = search.step(curve, nominal)
        if not _is_root(point):
            farther, outside = outside, point
        elif is_aimed and abs(point.total_gap) > MARGIN * ON_TARGET:
            return point
        else:
            farther, inside = None, point
    return inside


def _is_root(point: Point) -> bool:
    return abs(point.total_gap) <= ON_TARGET
