"""The rows of the prices at whose close a backtest trades."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

import numpy as np

from riskbudget._base.calendar import date_text, frequency
from riskbudget._base.checks import require_choice
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.text import counted, listing
from riskbudget._base.types import Indices
from riskbudget._inputs.dates import Times, local_times, time_text
from riskbudget._inputs.snapshots import Snapshots
from riskbudget._rebalance.market import Market, rows_by

Frequency: TypeAlias = Literal["daily", "weekly", "monthly", "quarterly", "semiannual", "annual"]
FREQUENCIES: tuple[Frequency, ...] = get_args(Frequency)

#: The months in each period, and between prices that come so often.
_MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12, "yearly": 12}


class Schedule:
    """The rebalances, from the first date that has a snapshot and a member that can be bought.

    Attributes:
        rows: Their rows of the prices: in order, and at least one.
        warnings: Of the dates that were skipped.
    """

    def __init__(
        self,
        rebalance: object,
        market: Market,
        snapshots: Snapshots,
        indexed: np.datetime64 | None = None,
    ) -> None:
        """`indexed` is the first date of a benchmark that has dates."""
        self._market = market
        self.warnings: list[RiskBudgetWarning] = []
        if isinstance(rebalance, Iterable) and not isinstance(rebalance, str):
            kind, rows = "listed", self._listed(rebalance)
        else:
            _require_period(rebalance)
            kind, rows = str(rebalance), _period_ends(market, str(rebalance))
            rows = rows[rows >= market.window]
        for first, whose in ((snapshots.first, "attributes"), (indexed, "benchmark")):
            if first is not None and len(rows):
                rows = self._from(first, whose, rows)
        start = next((i for i, row in enumerate(rows) if _can_buy(market, snapshots, row)), None)
        if (
            start is None
            and len(rows)
            and not any(snapshots.at(market.times[row]).members.any() for row in rows)
        ):
            raise InputError(
                "The attributes have no member at any rebalance date from"
                f" {date_text(market.dates[rows[0]])} to {date_text(market.dates[rows[-1]])}."
            )
        if start is None:
            raise InputError(
                f"No asset{'' if snapshots.first is None else ' in the attributes'} has a full"
                f" window of {market.window:,} returns at any {kind} rebalance date from"
                f" {date_text(market.dates[0])} to {date_text(market.dates[-1])}. Shorten the"
                " window, or give a longer history."
            )
        if kind == "listed":
            self._skip(market.times[rows[:start]], "before any asset has a full window")
        self.rows: list[int] = rows[start:].tolist()

    def _listed(self, dates: Iterable[object]) -> Indices:
        """The last row at or before each date."""
        market = self._market
        times = np.unique(local_times(dates, market.dates.tz, "rebalance"))
        if not len(times):
            raise InputError("rebalance lists no dates.")
        rows = rows_by(market.times, times)
        outside = (rows < 0) | ((times > market.times[-1]) & (times >= _next_due(market)))
        self._skip(times[outside], "outside the history of prices")
        return np.unique(rows[~outside])

    def _from(self, first: np.datetime64, whose: str, rows: Indices) -> Indices:
        times = self._market.times[rows]
        if times[-1] < first:
            raise InputError(
                f"The first snapshot of the {whose} is of {time_text(first)}, after the last"
                f" rebalance date, {time_text(times[-1])}. Give earlier snapshots."
            )
        reason = f"before the first snapshot of the {whose}, of {time_text(first)}"
        self._skip(times[times < first], reason)
        return rows[times >= first]

    def _skip(self, times: Times, reason: str) -> None:
        if len(times):
            dates = listing(map(time_text, times), most=3)
            message = f"Skipped {counted(len(times), 'rebalance date')} {reason}: {dates}."
            self.warnings.append(RiskBudgetWarning(message, cause="skipped"))


def _require_period(rebalance: object) -> None:
    try:
        require_choice(rebalance, "rebalance", FREQUENCIES)
    except InputError as error:
        raise InputError(f"{error} It may also be a list of dates.") from None


def _can_buy(market: Market, snapshots: Snapshots, row: int) -> bool:
    if row < market.window:
        return False
    return bool(market.present(row, snapshots.at(market.times[row]).members).any())


def _period_ends(market: Market, rebalance: str) -> Indices:
    """The last row of each complete period."""
    days = np.append(market.times, _next_due(market)).astype("M8[D]")
    if rebalance in _MONTHS:
        periods = days.astype("M8[M]").astype(int) // _MONTHS[rebalance]
    elif rebalance == "weekly":
        periods = np.busday_offset(days, 0, "backward", weekmask="Mon")
    else:
        periods = days
    return np.flatnonzero(periods[1:] != periods[:-1])


def _next_due(market: Market) -> np.datetime64:
    """When the next price is due, which tells whether the last period is complete."""
    import pandas as pd

    days = pd.DatetimeIndex(market.times)
    name = frequency(days)[0]
    if name in _MONTHS:
        return (days[-1] + pd.DateOffset(months=_MONTHS[name])).to_datetime64()
    if name == "daily" and days.day_of_week.max() < 5:
        return (days[-1] + pd.offsets.BDay()).to_datetime64()
    return market.times[-1] + np.median(np.diff(market.times))
