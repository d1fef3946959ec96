"""What every method offers the search for λ, and the ways in which it can give up."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from riskbudget._base.types import Floats
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem


class Point(NamedTuple):
    """The minimiser x(λ), to within `error`.

    `position` is the value that was asked for. It rises with `candidate.lam`, and equals it on
    every path that is asked to solve at a given λ.
    """

    position: float
    candidate: Candidate
    risk: float
    total: float
    error: float


class Path(Protocol):
    """The curve of minimisers x(λ). Each solve starts warm from the last."""

    def at(self, position: float, accuracy: float) -> Point:
        """The minimiser there, with an error of at most `accuracy`."""

    def restart(self) -> None:
        """Forget the last solve."""


class StalledError(Exception):
    """The method has stopped making progress."""


class RisklessError(Exception):
    """An iterate has no risk left, so no budget can be met near it."""

    def __init__(self, weights: Floats) -> None:
        self.weights = weights


class NoLambdaError(Exception):
    """No λ gives a total of 1. `totals` are those seen."""

    def __init__(self, totals: list[float]) -> None:
        self.totals = totals


class Patience:
    """Raises StalledError when the error has not fallen for so many iterations."""

    def __init__(self, iterations: int) -> None:
        self._allowed, self._idle, self._best = iterations, 0.0, math.inf

    def spend(self, error: float, iterations: float = 1.0) -> None:
        if error < 0.7 * self._best:
            self._best, self._idle = error, 0.0
        else:
            self._idle += iterations
        if self._idle > self._allowed:
            raise StalledError


def first_position(problem: Problem) -> float:
    """R(x) at the start, which is the answer's λ where no limit binds (the paper's Remark 7)."""
    x, covariance = problem.start, problem.covariance
    floor = 1e-3 * float((covariance.volatilities * x).sum())
    volatility = max(float((x * covariance.times(x)).sum()), floor**2) ** 0.5
    gain = float((problem.returns * x).sum()) if problem.has_returns else 0.0
    return max(problem.c * volatility - gain, 0.1 * problem.c * volatility)
