"""What cash earns and borrowing costs, from each date of the prices to the next."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from riskbudget._base.checks import as_floats, as_number, is_frame, is_series
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, named
from riskbudget._base.types import Floats
from riskbudget._inputs.dates import Times, local_times, time_text
from riskbudget._rebalance.market import Market
from riskbudget._rebalance.percent import likely_percent

_RATE, _SPREAD = named("cash_rate"), named("borrow_spread")
_YEAR = np.timedelta64(365, "D")

# Rates at most this far apart are quotes, which should go on. Sparser ones may list only changes.
_QUOTED = np.timedelta64(31, "D")

# Monthly quotes are dated at the start of their month and published after its end.
_STALE = 3 * _QUOTED


class Cash:
    """Each step earns the rate that was known at its start, compounded over its calendar days.

    Attributes:
        warnings: Of rates that look to be in percent, or that stop for long.
    """

    def __init__(self, rate: object, spread: object, market: Market, first: int) -> None:
        """A rate is needed from row `first` on. A loan pays the `spread` on top of it."""
        if not 0.0 <= (spread := as_number(spread, "borrow_spread")) < math.inf:
            raise InputError(Message(_SPREAD, f" must be finite and at least 0, not {spread:g}."))
        times = market.times[first:]
        dates, given = _dated_rates(rate, times[0], market)
        latest = dates.searchsorted(times, "right") - 1
        rates = given[latest]
        if not -1.0 < rates.min() <= rates.max() < math.inf:
            wrong = rates.min() if rates.min() <= -1.0 else rates.max()
            fault = f" must be a finite yearly fraction above -1, such as 0.02, not {wrong:g}."
            raise InputError(Message(_RATE, fault))
        self.warnings = [*likely_percent(_RATE, rates.max()), *_stale(dates, dates[latest], times)]
        self.warnings += likely_percent(_SPREAD, spread)
        self._value, self._debt = np.ones((2, len(market.times)))
        for worth, yearly in ((self._value, rates[:-1]), (self._debt, rates[:-1] + spread)):
            np.cumprod((1.0 + yearly) ** (np.diff(times) / _YEAR), out=worth[first + 1 :])

    def growth(self, row: int, until: int, *, is_loan: bool) -> Floats:
        """The worth after `row`, up to `until`, of 1 that is lent or borrowed at `row`."""
        worth = self._debt if is_loan else self._value
        return worth[row + 1 : until + 1] / worth[row]

    def returns(self, row: int) -> Floats:
        """The returns of cash at every date after `row`."""
        return self._value[row + 1 :] / self._value[row:-1] - 1.0


def _dated_rates(rate: object, start: np.datetime64, market: Market) -> tuple[Times, Floats]:
    """The dates in order, the first at or before `start`, and their rates. Blanks are dropped."""
    import pandas as pd

    if isinstance(rate, Mapping):
        rate = pd.Series(rate)
    elif is_frame(rate) and rate.shape[1] == 1:
        rate = rate.iloc[:, 0]
    if not is_series(rate):
        if as_floats(rate, "cash_rate").size != 1:
            raise InputError("cash_rate must be one yearly number, or a Series of them by date.")
        return np.array([start]), np.array([as_number(rate, "cash_rate")])
    rate = rate.dropna()
    dates = local_times(rate.index, market.dates.tz, "cash_rate")
    order = dates.argsort()
    dates, rates = dates[order], as_floats(rate, "cash_rate")[order]
    if (differs := (dates[1:] == dates[:-1]) & (rates[1:] != rates[:-1])).any():
        raise InputError(
            f"cash_rate has two rates for {time_text(dates[differs.argmax()])}. Keep one."
        )
    if not len(dates) or dates[0] > start:
        fault = f" has no rate by the first rebalance, {time_text(start)}."
        raise InputError(Message(_RATE, fault, " Give earlier rates, or later prices."))
    return dates, rates


def _stale(dates: Times, used: Times, times: Times) -> Iterator[RiskBudgetWarning]:
    """A warning if regular quotes stop for long. `used` is the date of the rate at each time."""
    steps, oldest = np.diff(np.unique(dates)), (times - used).argmax()
    if len(steps) and np.median(steps) <= _QUOTED and times[oldest] - used[oldest] > _STALE:
        message = Message(
            _RATE,
            f" has no new rate from {time_text(used[oldest])} to {time_text(times[oldest])}, so"
            " the last one is kept all that time. Give the rates of those dates.",
        )
        yield RiskBudgetWarning(message, cause="stale")
