"""What the model knows of a `ConvexSet`, which the user gives only as a projection P.

For any v outside the set, with p = P(v), the whole set lies behind the plane (v − p)'(y − p) = 0.
Such a plane is a cut. The model takes the cuts as rows in place of the set, and each iteration adds
one. Cuts alone would approach a curved boundary slowly. So the model also gets the boundary's
curvature at the last p, times its multiplier, as Newton's method on the Lagrangian would have it.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats
from riskbudget._problem.limits.custom_set import CustomSet
from riskbudget._solvers.barrier_qp import ROUNDED
from riskbudget._solvers.outside.planes import PARALLEL, CutRows

# v is this share of the largest weight outside: deeper, its cut would owe too much to the old ones.
# But rounding blurs so short a normal, so v goes all the way once x is that near to the contact.
_DEPTH, _ARRIVED = 1e-3, 1e-12

# The move that measures the curvature, as a share of its distance from the set.
_PROBE = 1e-4


class SetCuts(CutRows):
    """The cuts of one set.

    Attributes:
        contact: The last p.
        curvature: The weight of ½‖y − contact‖² in the model, on the volatility's scale.
    """

    def __init__(self, custom: CustomSet, n: int) -> None:
        super().__init__(n)
        self._project, self.contact, self.curvature = custom.project, np.zeros(n), 0.0

    def cut_off(self, x: Floats, multipliers: Floats, lam: float) -> Floats:
        """Add a cut at the model's answer x, given the multipliers of the old ones.

        Returns a true normal of the set at the new contact, near to the one that the model claims.
        """
        claimed = self._take(multipliers)
        if strength := norm(claimed, 2):
            claimed += self.curvature * (x - self.contact)
        # x may be on the boundary already, so it is pushed out along that normal.
        share = 1.0 if norm(x - self.contact, math.inf) <= _ARRIVED else _DEPTH
        length = share * x.max() / (norm(claimed, math.inf) or lam)
        outside = x + length * claimed
        self.contact, self.curvature = self._project(outside), 0.0
        if (depth := norm(outside - self.contact, 2)) <= ROUNDED * x.max():
            return np.zeros(len(x))
        normal = (outside - self.contact) / depth
        self._add(normal, float(normal @ self.contact), PARALLEL)
        self.curvature = strength * self._boundary_curvature(normal, x)
        return depth / length * normal

    def _boundary_curvature(self, normal: Floats, x: Floats) -> float:
        """The boundary's curvature at the contact: 1/radius for a ball, and 0 for a polyhedron.

        At a distance d outside, P shrinks a move along the boundary by 1 + curvature·d. A first
        projection turns an irregular move into one along the boundary.
        """
        distance = norm(x, 2)
        far, size = self.contact + distance * normal, _PROBE * distance
        base, move = self._project(far), x * np.sin(np.arange(1.0, len(x) + 1) ** 2)
        for _ in range(2):
            move = self._project(far + size / norm(move, 2) * move) - base
            if norm(move, 2) <= ROUNDED * distance:
                # A corner, with no way along the boundary.
                return 0.0
        excess = size / norm(move, 2) - 1.0
        # A move that crosses an edge shrinks by about its own size.
        return excess / distance if excess > 10.0 * _PROBE else 0.0
