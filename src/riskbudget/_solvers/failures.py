"""The ways in which a method can end with no portfolio.

A failure is raised where it is seen, to leave the loops around it. `attempt.run` catches it and
returns it as the attempt's outcome, so none reaches a user.
"""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget._base.types import Floats


class Failure(Exception):
    """Any way in which a method ends with no portfolio."""


class Stalled(Failure):
    """The error has stopped falling, or the answer fails its certificate."""


class Diverged(Failure):
    """The multipliers grow without bound, as they do where limits conflict or leave no room."""


@dataclass(eq=False)
class NoLambda(Failure):
    """No λ gives a total of 1. `totals` are those seen, and a survey cut short saw only some."""

    totals: list[float]
    is_cut_short: bool = False


@dataclass(eq=False)
class Riskless(Failure):
    """These weights have no risk left, so no budget can be met near them."""

    weights: Floats


@dataclass(eq=False)
class Indefinite(Failure):
    """Σ gives this direction a negative variance. Both are in units of correlation."""

    direction: Floats
    variance: float
