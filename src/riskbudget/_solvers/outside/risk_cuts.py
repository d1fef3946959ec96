"""What the model knows of a cap on a second risk, σ₂(x − w) ≤ L.

Each subgradient g of σ₂ gives a cut, g'(x − w) ≤ L. A measure of scenarios is met by those alone. A
covariance is round, so the model also gets its curvature, times the multiplier, from a `Basis`.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.limits.risk_cap import Pull, RiskCap
from riskbudget._problem.problem import Problem
from riskbudget._solvers.basis import FEW_FACTORS, PROXIMAL_SHARE, Basis
from riskbudget._solvers.outside.planes import PARALLEL, CutRows
from riskbudget._solvers.search.lambda_search import ON_TARGET

# Cuts are in units of the limit, and are held this many times more exactly than it must be.
_STRICTNESS = 100.0

# Subgradients within this angle of each other differ by rounding.
_SAME = 1e-12


class RiskCuts(CutRows):
    """The cuts of one cap.

    Attributes:
        miss: By what share the last answer missed the cap, or 0 if it was near enough.
        has_grown: Whether it gave a new cut or a new factor.
    """

    def __init__(self, cap: RiskCap, problem: Problem) -> None:
        super().__init__(problem.count, _STRICTNESS)
        self._cap, self._basis = cap, None
        self.miss, self.has_grown, self._weight, self._last = 0.0, False, 0.0, cap.center
        if cap.risk.is_quadratic:
            self._basis = Basis(replace(problem, risk=cap.risk), spare_rows=0)
            if cap.risk.as_covariance().rank <= FEW_FACTORS:
                self._basis.make_exact()

    def cut_off(self, x: Floats, multipliers: Floats, lam: float) -> Pull:
        """Add a cut at the model's answer x, and return what the old ones claim there."""
        cap, claimed, total = self._cap, self._take(multipliers), float(multipliers.sum())
        pull = Pull(total / cap.limit, claimed * (cap.limit / total) if total else claimed)
        _, risk, slope = cap.risk.tangent(x - cap.center)
        breach, is_round = cap.breach_at(risk), self._basis is not None
        miss = abs(breach) if total and is_round else breach
        self.miss, self.has_grown = miss if miss > ON_TARGET else 0.0, False
        if self.miss or (total and is_round):
            normal = slope / cap.limit
            level, angle = 1.0 + dot(normal, cap.center), PARALLEL if is_round else _SAME
            self.has_grown = self._add(normal, level, angle)
            self._learn(x)
        self._weight = pull.size / max(risk, cap.limit)
        return pull

    def forget(self) -> None:
        self._cuts, self._weight = [], 0.0

    def curvature(self) -> tuple[Floats, Floats] | None:
        """The factors and the diagonal of the limit's Hessian, times its multiplier."""
        if (basis := self._basis) is None or not self._weight:
            return None
        rest = self._cap.risk.as_covariance().specific + PROXIMAL_SHARE * basis.unexplained
        return math.sqrt(self._weight) * basis.columns[: basis.size], self._weight * rest

    def _learn(self, x: Floats) -> None:
        """Give the basis a factor from the step to x."""
        if (basis := self._basis) is None or basis.is_exact or not norm(x - self._last, 1):
            return
        self.has_grown |= basis.extend(x - self._last, np.zeros(len(x))) > 0.0
        self._last = x
        if basis.has_paid_for_exact and basis.exact_fits():
            basis.make_exact()
