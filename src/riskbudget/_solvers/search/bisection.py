"""The paper's search for λ: Algorithm 1, and with warm starts Algorithm 7."""

from __future__ import annotations

import math

from riskbudget._solvers.search.lambda_search import LambdaSearch, refine
from riskbudget._solvers.search.path import Path, Point


def bisect(path: Path, search: LambdaSearch, lam: float, *, accelerated: bool) -> Point | None:
    """The root, or None where there is none within the search's reach of the first λ.

    The paper's bracket, half to twice R(x), can miss the root. So λ is halved or doubled until
    both signs have been seen.
    """
    first, low, high, final = lam, 0.0, math.inf, 0.5 * search.tol

    def solve_in_full(nominal: float, accuracy: float) -> Point:
        """The paper solves each λ in full, however far it is from the root."""
        return path.at(nominal, min(accuracy, final))

    while low < lam < high and abs(math.log(lam / first)) <= search.reach:
        search.monitor.begin_lambda_step()
        if not accelerated:
            path.restart()
        point = refine(solve_in_full, search.gap, search.tolerance, final, lam)
        if abs(gap := search.gap(point)) <= search.tolerance:
            return point
        low, high = (lam, high) if gap < 0.0 else (low, lam)
        lam = min(0.5 * (low + high), 2.0 * lam)
    return None
