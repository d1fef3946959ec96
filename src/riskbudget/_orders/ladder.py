"""The positions that whole lots can reach."""

from __future__ import annotations

import numpy as np

from riskbudget._base.types import Floats, Indices

# A count of lots this near to a whole number is one, and a weight this near to a bound is at it.
_WHOLE, _AT_BOUND = 1e-9, 1e-12


class Ladder:
    """Each asset's *rungs*, in shares: what is held, that plus or less whole lots, and 0.

    An order below the least trade is no rung, unless it closes the position.

    Attributes:
        unit: The weight of one share.
    """

    def __init__(self, held: Floats, lots: Floats, unit: Floats, least_trade: float) -> None:
        """`least_trade` is a weight. A holding on the wrong side is below 0."""
        self._held, self._lots, self.unit = held, lots, unit
        self._fewest = np.maximum(np.ceil(least_trade / (lots * unit) - _WHOLE), 1.0)

    @property
    def lot_weights(self) -> Floats:
        return self._lots * self.unit

    def above(self, shares: Floats, assets: Indices | slice = slice(None)) -> Floats:
        """The lowest rungs at or above these positions, which are not below 0."""
        held, lots, fewest = self._held[assets], self._lots[assets], self._fewest[assets]
        count = np.ceil((shares - held) / lots - _WHOLE)
        count = np.where(np.abs(count) < fewest, fewest * (count > 0.0), count)
        return np.where(shares > 0.0, held + count * lots, 0.0)

    def below(self, shares: Floats, assets: Indices | slice = slice(None)) -> Floats:
        """The highest rungs at or below these positions, or else 0."""
        held, lots, fewest = self._held[assets], self._lots[assets], self._fewest[assets]
        count = np.floor((shares - held) / lots + _WHOLE)
        count = np.where(np.abs(count) < fewest, -fewest * (count < 0.0), count)
        return np.maximum(held + count * lots, 0.0)

    def ends(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest rungs within bounds on the weights. If none is, the cap wins."""
        highest = self.below((upper + _AT_BOUND) / self.unit)
        return np.minimum(self.above((lower - _AT_BOUND) / self.unit), highest), highest

    def nearest(self, weights: Floats) -> Floats:
        shares = weights / self.unit
        below, above = self.below(shares), self.above(shares)
        return np.where(shares - below <= above - shares, below, above)

    def neighbours(self, shares: Floats, assets: Indices, stride: float) -> tuple[Floats, Floats]:
        """The next rungs up and down from these ones, or those about a weight of `stride` away."""
        step = np.maximum(stride / self.unit[assets], 1e3 * _WHOLE * self._lots[assets])
        return self.above(shares + step, assets), self.below(shares - step, assets)
