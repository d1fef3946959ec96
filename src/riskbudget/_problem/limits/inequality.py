"""A polyhedral limit in the form in which the diagnosis relaxes it and names it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from riskbudget._base.types import Floats, Indices


class Within(NamedTuple):
    """A rule such as "each sector within 2% of benchmark". One width sets all its limits."""

    rule: str
    width: float


@dataclass(frozen=True, eq=False)
class Inequality:
    """One side of one limit, as the user would name it. Relaxing it by s loosens it by s·unit.

    Attributes:
        sign: 1 for an upper limit, −1 for a lower one.
        bound: In the user's units: a number, or one for each asset.
        row: A linear limit's assets, and their coefficients in units of `unit`.
        center: An L1 ball's center.
        sold: The part of the ball's bound that is used up outside the universe.
    """

    name: str
    sign: int
    bound: Any
    row: tuple[Indices, Floats] | None = None
    center: Floats | None = None
    unit: float = 1.0
    sold: float = 0.0
    is_turnover: bool = False
    is_percent: bool = True
    #: −1 for bounds on short positions, which the user states with the opposite sign.
    flip: int = 1
    #: Whether it bounds the distance from a center on both sides, so that `bound` has two rows.
    is_band: bool = False
    #: The rule whose width sets it, if any.
    within: Within | None = None
    #: What mends it, where that is not to move its bound.
    advice: str | None = None

    @property
    def is_box(self) -> bool:
        return self.row is None and self.center is None

    def sides(self) -> list[tuple[int, Floats]]:
        """A box's signs and bounds."""
        return (
            [(-1, self.bound[0]), (1, self.bound[1])] if self.is_band else [(self.sign, self.bound)]
        )


def figure(value: float, is_percent: bool, direction: int = 0, digits: int = 6) -> str:
    """Write a number, rounded in the direction that leaves a mended limit feasible."""
    value = float(value) * (100.0 if is_percent else 1.0)
    if direction and 0.0 < abs(value) < math.inf:
        digit = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
        value = direction * math.ceil(direction * value / digit - 1e-5) * digit
    return f"{value + 0.0:.6g}{'%' if is_percent else ''}"
