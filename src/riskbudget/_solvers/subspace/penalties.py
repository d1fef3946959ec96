"""How the model holds its limits on tracking error, σ(x − w) ≤ L.

In variance form the multiplier ν of such a limit adds ½·ν·(x − w)'Σ(x − w) to the objective, which
has the Hessian of ½·x'Σx. With s = 1 + Σν, the objective over s is the usual model, with κ/s and

    (g + Σ ν·Σ(x − w)) / s

for its κ and its gradient g. So each ν is one more scalar to find on the model.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from riskbudget._base.types import Floats
from riskbudget._kernels.model_terms import model_sums
from riskbudget._problem.limits.curved import Curved
from riskbudget._problem.problem import Problem
from riskbudget._solvers.barrier_qp import BarrierQP
from riskbudget._solvers.failures import Diverged
from riskbudget._solvers.search.roots import RootFinder

# How far ln(1 + ν) may rise on one model, which may find a limit out of reach that is not. Any rise
# of κ is added, since only ν/κ holds the weights: a higher λ must not buy a breach of the limit.
_REACH = math.log(16.0)

# The ν of a tracking error that is minimised. Beside it, x'Σx counts for nothing.
OVERWHELMING = 1e14

# ν·σ(x − w)² is usually about as large as x'Σx or κ. At this many times that, the limit is too
# tight for the others; or at that many times, once they are known to leave it room.
_DIVERGENCE, _CAREFUL_DIVERGENCE = 1e4, 1e12

# A limit is met no more exactly than this share of what the certificate allows.
_EXACT = 1e-3


class Penalties:
    """The ν of each limit, which stay warm from one solve to the next."""

    def __init__(self, problem: Problem, *, careful: bool) -> None:
        self._problem, self._trackings = problem, problem.trackings
        self._divergence = _CAREFUL_DIVERGENCE if careful else _DIVERGENCE
        self._roots = [RootFinder() for _ in self._trackings]
        self._actives: list[tuple[Floats, Floats]] = []
        self._ceilings: list[float] = []
        #: Whether a model has found a limit far out of reach, though the others leave it room.
        self.has_strained = False
        self.forget()

    def forget(self) -> None:
        self._nus = [OVERWHELMING * each.shape.is_minimised for each in self._trackings]
        #: The scale at which the ν were last found, and that for which the ceilings are set.
        self._scale = self._ceiling_scale = 0.0

    @property
    def stiffness(self) -> float:
        """The factor s = 1 + Σν by which the penalties multiply the Hessian."""
        return 1.0 + sum(self._nus)

    def multipliers(self, t: float) -> dict[Curved, float]:
        """The limits' multipliers on the volatility's scale, given t = σ(x)/c."""
        pairs = zip(self._nus, self._trackings, strict=True)
        return {each.shape: nu * each.shape.limit / t for nu, each in pairs}

    def recenter(self, x: Floats, product: Floats) -> None:
        """Move to x, given product = Σx. Keeps each x − w, with its product."""
        self._actives = [(x - each.shape.center, product - each.image) for each in self._trackings]
        self._ceilings = [math.log1p(nu) + _REACH for nu in self._nus]
        self._ceiling_scale = self._scale

    def blend(self, gradient: Floats) -> Floats:
        """The gradient of the objective over s at the center, given that without the penalties."""
        for nu, (_, image) in zip(self._nus, self._actives, strict=True):
            gradient = gradient + nu * image
        return gradient / self.stiffness

    def find(
        self, qp: BarrierQP, solve: Callable[[], None], tolerance: float, scale: float, k: int = 0
    ) -> None:
        """Leave the programme solved at the ν that meet the limits from the k-th on.

        `solve` solves it at the ν that are set. `scale` is the larger of x'Σx and κ.
        Each ν is found with all the later ones met, which keeps its tracking error falling.
        """
        if k == len(self._nus):
            return solve()
        tracking = self._trackings[k]
        if tracking.shape.is_minimised:
            return self.find(qp, solve, tolerance, scale, k + 1)
        first, limit = math.log1p(self._nus[k]), tracking.shape.limit
        self._scale, self._ceiling_scale = scale, self._ceiling_scale or scale
        ceiling = self._ceilings[k] + max(math.log(scale / self._ceiling_scale), 0.0)

        def complementarity(offset: float) -> tuple[float, float]:
            """A rising value that is 0 at the right ν, and the limit's slack as a logarithm.

            The right ν just meets the limit, or is 0 and leaves it slack.
            """
            # Tracking error falls slowly with ν, and about evenly with this.
            level = first + offset
            self._nus[k] = math.expm1(min(max(level, 0.0), ceiling))
            self.find(qp, solve, tolerance, scale, k + 1)
            slack = math.log(limit / self._tracking_error(qp, k))
            return max(min(level, slack), level - ceiling), slack

        own = max(tolerance, _EXACT * tracking.allowance / limit)
        slack = self._roots[k].find(complementarity, own, first + ceiling + _REACH).answer
        if 0.0 < self._nus[k] < slack:
            _, slack = complementarity(-first)
        strain = self._nus[k] * (limit / math.exp(slack)) ** 2 / scale if slack < 0.0 else 0.0
        if strain > self._divergence:
            raise Diverged
        self.has_strained |= strain > _DIVERGENCE
        return None

    def _tracking_error(self, qp: BarrierQP, k: int) -> float:
        """The k-th tracking error at the programme's minimiser, by the model."""
        (active, image), tracking = self._actives[k], self._trackings[k]
        moved, returns = qp.x - tracking.shape.center, self._problem.returns
        variance, _, _ = model_sums(moved, active, qp.diagonal, image, returns, qp.exposures)
        return math.sqrt(max(variance, tracking.allowance**2))
