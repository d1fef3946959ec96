"""Which prices a backtest has used, so that only those are screened."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import Mask
from riskbudget._inputs.screen import screen_prices
from riskbudget._rebalance.market import Market


class Coverage:
    """The rows over which each asset was a member, from the start of its first window.

    A price that is filled forward after its asset has left the members does no harm.
    """

    def __init__(self, market: Market) -> None:
        self._market, count = market, market.assets.count
        self._first, self._last = np.full(count, len(market.dates)), np.full(count, -1)
        self._was_present = np.zeros(count, bool)

    def add(self, row: int, until: int, members: Mask, present: Mask) -> None:
        """Count a rebalance at `row`, whose portfolio is held up to `until`."""
        np.minimum(self._first, row - self._market.window, out=self._first, where=members)
        self._last[members] = until
        self._was_present |= present

    def screened(self) -> list[RiskBudgetWarning]:
        rows = np.arange(self._first.min(), self._last.max() + 1)
        if not len(rows):
            return []
        used = (self._first <= rows[:, None]) & (rows[:, None] <= self._last)
        prices = self._market.given.iloc[rows[0] : rows[-1] + 1]
        return screen_prices(prices, self._market.window, used)

    def never_held(self) -> Iterator[RiskBudgetWarning]:
        if len(never := np.flatnonzero((self._last >= 0) & ~self._was_present)):
            yield RiskBudgetWarning(
                f"No rebalance holds {self._market.assets.names(never)}, for lack of a recent price"
                f" and a full window of {self._market.window:,} returns. Shorten the window, or"
                " leave them out.",
                cause="never_held",
            )
