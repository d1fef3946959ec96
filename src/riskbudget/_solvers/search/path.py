"""What every method offers the search for λ."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from riskbudget._kernels.optimality import risk_sums
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem

# The first λ is at least this share of the start's undiversified volatility, and that share of
# c·σ(x), so that it is above 0 beside a perfect hedge or large expected returns.
_LEAST_VOLATILITY, _LEAST_RISK = 1e-3, 0.1

# Stands for the logarithm of a ratio that is 0 or infinite.
_FAR = 30.0


class Point(NamedTuple):
    """The minimiser x(λ), to within `error`.

    `nominal` is the λ that was asked for. `subspace` may solve for another, `candidate.lam`,
    which rises with it and is cheaper to reach. Searches move the first, and judge the second.
    `total` is a share of the region's own, so it is 1 where x is fully invested.
    """

    nominal: float
    candidate: Candidate
    risk: float
    total: float
    error: float

    @property
    def total_gap(self) -> float:
        """ln sum(x), which is 0 at the absolute λ."""
        return math.log(self.total) if self.total > 0.0 else -_FAR

    @property
    def risk_gap(self) -> float:
        """ln(λ/R(x)), which is 0 at the scale-free λ."""
        return math.log(self.candidate.lam / self.risk) if self.risk > 0.0 else _FAR


class Path(Protocol):
    """The minimisers x(λ), to any accuracy. Each solve starts warm from the last."""

    def at(self, nominal: float, accuracy: float, /) -> Point:
        """The minimiser at this λ, with an error of at most `accuracy`."""

    def restart(self) -> None:
        """Forget the last solve."""


#: A path whose accuracy has been settled: it gives the minimiser at a nominal λ.
Curve: TypeAlias = Callable[[float], Point]


def first_lambda(problem: Problem) -> float:
    """R(x) at the start, which is the answer's λ where no limit binds (the paper's Remark 7).

    Under a target, the start is first levered to that.
    """
    x, model = problem.start, problem.risk
    variance, undiversified, gain, _ = risk_sums(
        x, model.times(x), model.volatilities, problem.returns
    )
    risk = problem.c * math.sqrt(max(variance, (_LEAST_VOLATILITY * undiversified) ** 2))
    lam = max(risk - gain, _LEAST_RISK * risk)
    if problem.target is None:
        return lam
    return lam * problem.target / max(model.volatility(x), _LEAST_VOLATILITY * undiversified)
