"""What every method asks about an iterate: how far off it is, and whether to give up."""

from __future__ import annotations

import math

from riskbudget._base.types import FEASIBILITY, ROUNDING, Floats
from riskbudget._problem.certificate import Assessment, Candidate
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Diverged, Indefinite, Riskless, Stalled
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.search.lambda_search import ON_TARGET
from riskbudget._solvers.search.path import Point

#: A portfolio is riskless once hedging leaves this share of its volatility. The square is a few
#: hundred roundings, so less cannot be told from none.
RISKLESS = 3e-7

# A total this large, with no risk to show for it, is running off to infinity.
_RUNAWAY_TOTAL = 1e4

# A residual is at its rounding floor after so many iterations above that share of its least.
_SETTLED, _UNCHANGED = 4, 0.98

# An error has fallen once it is below this share of the least so far.
_PROGRESS = 0.7

# A breach of a limit counts at least this much more than the residual, as it shifts the total.
_BREACH_WEIGHT = 100.0

# A careful attempt waits this many times longer for progress.
_CAREFUL_PATIENCE = 8


class Patience:
    """Raises Stalled when the error has not fallen for so many iterations."""

    def __init__(self, iterations: int) -> None:
        self._allowed, self._idle, self._least = iterations, 0.0, math.inf

    def spend(self, error: float, iterations: float = 1.0) -> None:
        if error < _PROGRESS * self._least:
            self._least, self._idle = error, 0.0
        else:
            self._idle += iterations
        if self._idle > self._allowed:
            raise Stalled


class Judge:
    """Judges the iterates of one attempt.

    Args:
        careful: The limits have been checked, so slow progress is no sign that they conflict.
        allows_losses: Go on past portfolios with R(x) ≤ 0.
    """

    def __init__(
        self,
        problem: Problem,
        monitor: Monitor,
        tol: float,
        *,
        careful: bool,
        allows_losses: bool = False,
    ) -> None:
        self.monitor, self.tol, self.careful = monitor, tol, careful
        self._problem, self._allows_losses = problem, allows_losses
        self._least, self._idle = math.inf, 0

    def patience(self, iterations: int) -> Patience:
        return Patience(iterations * _CAREFUL_PATIENCE if self.careful else iterations)

    def point(self, nominal: float, candidate: Candidate, assessed: Assessment) -> Point:
        """Report a measured iterate and return it, unless it shows the problem to be at fault."""
        x, breaches = candidate.weights, assessed.tracking_breaches
        # A riskless iterate says nothing while a limit on tracking error may yet rule it out.
        if assessed.undiversified > 0.0:
            self._require_risk(x, assessed, max(breaches, default=0.0) <= FEASIBILITY)
        elif self._problem.region.barrier is not None:
            # Only an endless multiplier brings a budgeted exposure to 0, and every weight with it.
            raise Diverged
        self.monitor.report(x, assessed.residual, candidate.lam)
        error = self._error(assessed)
        for k, breach in enumerate(breaches):
            shape = self._problem.region.ellipsoids[k]
            miss = abs(breach) if candidate.curved[shape] else breach
            if miss > ON_TARGET and not shape.is_minimised:
                error = max(error, self.breach_error(miss, at_rest=False))
        total = assessed.total / self._problem.region.total
        return Point(nominal, candidate, assessed.risk, total, error)

    def breach_error(self, breach: float, *, at_rest: bool) -> float:
        """A breach of the limits, as an error to set beside the residual."""
        # Limits that meet only to within rounding leave a breach that no iteration removes.
        if at_rest and breach <= FEASIBILITY:
            return 0.0
        return max(_BREACH_WEIGHT, self.tol / ON_TARGET) * breach

    def _require_risk(self, x: Floats, assessed: Assessment, is_tracking: bool) -> None:
        problem = self._problem
        share = assessed.variance / assessed.undiversified**2
        if share < -ROUNDING:
            raise Indefinite(x * problem.covariance.volatilities, share)
        if not is_tracking:
            return
        if share <= RISKLESS**2:
            raise Riskless(x)
        if assessed.risk > RISKLESS * problem.c * assessed.undiversified or self._allows_losses:
            return
        # R(x) ≤ 0 through π'x. That ends the solve only where the limits allow such a portfolio.
        if problem.region.invested or problem.target:
            is_allowed = problem.region.breach(x, problem.risk) <= FEASIBILITY
        else:
            is_allowed = assessed.total > _RUNAWAY_TOTAL or problem.region.is_unlimited
        if is_allowed:
            raise Riskless(x)

    def _error(self, assessed: Assessment) -> float:
        """The residual, less what rounding explains once iterating no longer reduces it."""
        if assessed.excess >= assessed.residual:
            self._least, self._idle = math.inf, 0
        elif assessed.residual < _UNCHANGED * self._least:
            self._least, self._idle = assessed.residual, 0
        else:
            self._idle += 1
        if self._idle >= _SETTLED:
            return assessed.excess
        return max(assessed.residual, assessed.excess)
