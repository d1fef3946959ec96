"""The limits that tie assets together, in a form in which any move's effect is quick to find."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskbudget._base.memory import require_memory
from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats, Indices
from riskbudget._problem.region import Region

# A breach of the cash or the leverage counts this many times that of another limit.
_FIRM = 1e4

# A level is within its limit up to this much rounding.
_ROUNDING = 1e-13


class Gauge(NamedTuple):
    """lower ≤ slopes'x + Σ rates_i·|x_i − center_i| ≤ upper. With no center, it has no rates."""

    slopes: Floats
    upper: float
    lower: float = -math.inf
    rates: Floats | None = None
    center: Floats | None = None


class Scale(NamedTuple):
    """The weights are about `size` times those that the limits speak of, give or take `doubt`."""

    size: float = 1.0
    doubt: float = 0.0

    def sides(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Floors and caps on the weights themselves, which hold at any such multiple."""
        low, high = self.size - self.doubt, self.size + self.doubt
        return np.maximum(low * lower, high * lower), np.minimum(low * upper, high * upper)


def gauges_of(region: Region, scale: Scale, lot_weights: Floats) -> list[Gauge]:
    """The region's rows and L1 balls.

    A row that leaves less room than a lot is widened to one, or it would be chased at any cost.
    """
    n, rows, gauges = len(lot_weights), region.rows, []
    require_memory(3 * n * len(rows.lower), f"Rounding under {len(rows.lower):,} rows", "")
    for row, (lower, upper) in enumerate(zip(*scale.sides(rows.lower, rows.upper), strict=True)):
        entries, slopes = slice(rows.starts[row], rows.starts[row + 1]), np.zeros(n)
        slopes[rows.assets[entries]] = rows.values[entries]
        if len(steps := np.abs(slopes * lot_weights)[slopes != 0.0]):
            play = 0.5 * max(float(np.median(steps)) - (upper - lower), 0.0)
            gauges.append(Gauge(slopes, upper + play, lower - play))
    for ball in (ball for ball in region.balls if ball.p == 1):
        center = scale.size * ball.center
        radius = scale.size * ball.radius - scale.doubt * (ball.radius + norm(ball.center, 1))
        gauges.append(Gauge(np.zeros(n), radius, rates=np.ones(n), center=center))
    return gauges


class Gauges:
    """Several gauges at once. The first is firm: it is the cash, or the leverage."""

    def __init__(self, gauges: Sequence[Gauge]) -> None:
        self._slopes = np.array([gauge.slopes for gauge in gauges]).T.copy()
        self._lower = np.array([gauge.lower for gauge in gauges]) - _ROUNDING
        self._upper = np.array([gauge.upper for gauge in gauges]) + _ROUNDING
        self._kinks = [
            (place, gauge.rates, gauge.center)
            for place, gauge in enumerate(gauges)
            if gauge.rates is not None and gauge.center is not None
        ]
        self._weights = np.append(_FIRM, np.ones(len(gauges) - 1))

    def levels(self, x: Floats) -> Floats:
        levels = np.einsum("i,ij->j", x, self._slopes)
        for place, rates, center in self._kinks:
            levels[place] += (rates * np.abs(x - center)).sum()
        return levels

    def changes(self, assets: Indices, before: Floats, after: Floats) -> Floats:
        """A row for each move of one asset's weight, with what it adds to each level."""
        changes = self._slopes[assets] * (after - before)[:, None]
        for place, rates, center in self._kinks:
            own = center[assets]
            changes[:, place] += rates[assets] * (np.abs(after - own) - np.abs(before - own))
        return changes

    def excess(self, levels: Floats) -> Floats:
        """How far each level is beyond its limit."""
        return np.maximum(np.maximum(levels - self._upper, self._lower - levels), 0.0)

    def breach(self, levels: Floats) -> Floats:
        """The weighted total of the breaches, for each row of levels."""
        return (self.excess(levels) * self._weights).sum(axis=-1)

    def relief(self, levels: Floats, changes: Floats) -> Floats:
        """How far each row of changes mends the broken limits, whatever it does to the others."""
        signs = (levels < self._lower).astype(float) - (levels > self._upper)
        return (changes * (signs * self._weights)).sum(axis=-1)
