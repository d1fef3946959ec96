"""Returns as users give them: their checks, and the signs that they are in other units."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from riskbudget._base.calendar import FEWEST_RETURNS, frequency, row_text
from riskbudget._base.checks import as_floats, is_frame, positive, require_unique
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.reductions import every, greatest, least
from riskbudget._base.types import EPSILON, Floats
from riskbudget._inputs.containers import as_returns
from riskbudget._inputs.dates import date_index
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.screen import screen_returns

if TYPE_CHECKING:
    import pandas as pd

#: Returns of prices that grow at a fixed rate differ by a few roundings of 1 + r.
_CONSTANT_SPREAD = 16 * EPSILON

#: Fewer dates than this can look like prices by chance.
_SHORTEST_WALK = 30
#: Changes with under this share of the values' variance show a walk, of prices or of anything.
_PRICE_WALK, _ANY_WALK = 0.5, 0.2
#: This many assets are enough to tell whether most of them wander.
_SAMPLED = 64

#: A loss that an asset may suffer once or twice, but not again and again.
_RUIN = -0.9
#: Too many ruins: this share of all the returns, or of one asset's if they are also this many.
_RUIN_SHARE, _FEWEST_RUINS = 0.05, 8
#: Log returns can be below −1, but this one would leave under 1% of the price.
_LEAST_RETURN = -5.0

#: A yearly volatility well above that of crypto-assets. A fund with 4% reaches it in percent.
_MOST_VOLATILITY = 4.0
#: The median size of a standard normal variable.
_MEDIAN_SIZE = 0.6745

#: A gain that no asset averages over this many dates, without one loss.
_PRICE_LIKE_MEAN, _FEWEST_GAINS = 0.5, 8


@dataclass(frozen=True, eq=False)
class Returns:
    """Returns: a row a date and a column an asset. Their values are unchecked until `checked`.

    Attributes:
        values: They may share the user's memory.
        table: Makes them a DataFrame by date, where they came with dates. Few callers need that.
        periods_per_year: What an estimate is multiplied by, where it is to be yearly.
    """

    values: Floats
    assets: Assets
    table: Callable[[], pd.DataFrame] | None
    periods_per_year: float | None

    @classmethod
    def of(cls, returns: object, periods_per_year: float | None = None) -> Returns:
        if periods_per_year is not None:
            periods_per_year = positive(periods_per_year, "periods_per_year")
        returns = as_returns(returns, "returns")
        frame = returns if is_frame(returns) else None
        values = as_floats(returns if frame is None else _numeric(frame), "returns")
        if values.ndim != 2 or values.shape[1] == 0:
            raise InputError(
                "returns must have a row a date and a column an asset, but has shape"
                f" {values.shape}."
            )
        if len(values) < FEWEST_RETURNS:
            raise InputError(
                f"returns needs at least {FEWEST_RETURNS} dates, but has {len(values)}."
            )
        assets = Assets(values.shape[1], None if frame is None else frame.columns)
        return cls(values, assets, None if frame is None else lambda: frame, periods_per_year)

    def checked(self) -> Returns:
        """Itself, once it is known to have no gap and no constant column, and not to be prices."""
        values = self.values
        # Two dates usually show that every asset moves, which spares the slow scan by column.
        first, last = values[0], values[-1]
        moves = every(np.maximum(first, last) > np.minimum(first, last) + _CONSTANT_SPREAD)
        if moves and -math.inf < values.min() <= 0.0 and values.max() < math.inf:
            return self
        highest, lowest = values.max(axis=0), values.min(axis=0)
        if not -math.inf < least(lowest) <= greatest(highest) < math.inf:
            self.require_finite()
        if least(spreads := highest - lowest) <= _CONSTANT_SPREAD:
            constant = np.flatnonzero(spreads <= _CONSTANT_SPREAD)
            raise InputError(
                f"returns is constant for {self.assets.names(constant)}. An asset with no risk"
                " cannot carry a risk budget: leave it out."
            )
        if least(lowest) > 0.0:
            self.require_no_prices()
        return self

    def require_finite(self) -> None:
        if not (is_finite := np.isfinite(self.values)).all():
            row, column = divmod(int(is_finite.argmin()), self.assets.count)
            date = f"row {row}" if self.table is None else row_text(self.table().index[row])
            raise InputError(
                f"returns is {self.values[row, column]} for {self.assets.name(column)} at"
                f" {date}. Drop the dates or the assets that have gaps, as dropna() does."
            )

    def require_no_prices(self) -> None:
        values = self.values
        if values.min() > 0.0 and values.mean() > _PRICE_LIKE_MEAN and _wander(values, _PRICE_WALK):
            raise InputError(
                "returns looks like prices: it is above 0 throughout, and each row is near the"
                " last. Pass prices.pct_change().dropna()."
            )

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        """The date of each row, if they have distinct ones. A resampled history repeats some."""
        if self.table is None or (index := self.table().index).dtype.kind in "biuf":
            return None
        try:
            return date_index(index, "returns")
        except InputError:
            return None

    def in_order(self) -> Returns:
        """The same returns, oldest first."""
        if (dates := self.dates) is None or dates.is_monotonic_increasing or self.table is None:
            return self
        frame = self.table().iloc[order := dates.argsort()]
        return replace(self, values=self.values[order], table=lambda: frame)

    def warnings(self) -> list[RiskBudgetWarning]:
        """Warn of returns in other units, or else of what the screen of a history finds."""
        if warning := self.unit_warning():
            return [warning]
        return screen_returns(self.values, self.assets, self.dates)

    def unit_warning(self) -> RiskBudgetWarning | None:
        """Warn if these cannot be the returns of single periods, as fractions."""
        fault = self.only_gains() or self._cumulative() or self._ruinous() or self._too_large()
        if fault is None:
            return None
        advice = "Give each period's own return as a fraction, such as 0.01 for 1%."
        return RiskBudgetWarning(f"returns {fault} {advice}", cause="units")

    def only_gains(self) -> str | None:
        """The end of a sentence on the assets that have only large gains, if any do."""
        gains = (self.values.min(axis=0) > 0.0) & (self.values.mean(axis=0) > _PRICE_LIKE_MEAN)
        if gains.all() or (gains.any() and len(self.values) >= _FEWEST_GAINS):
            return (
                f"has only gains for {self.assets.names(np.flatnonzero(gains))}, of over"
                f" {_PRICE_LIKE_MEAN:.0%} on average. It looks like 1 + returns, or like prices."
            )
        return None

    def _cumulative(self) -> str | None:
        if _wander(self.values[:, :: math.ceil(self.assets.count / _SAMPLED)], _ANY_WALK):
            return "has each row near the last. It looks compounded over many dates."
        return None

    def _ruinous(self) -> str | None:
        ruins = np.count_nonzero(self.values < _RUIN, axis=0)
        worst = int(ruins.argmax())
        among_all = ruins.sum() > max(_RUIN_SHARE * self.values.size, 1)
        if among_all or ruins[worst] >= max(_RUIN_SHARE * len(self.values), _FEWEST_RUINS):
            return (
                f"has {self.assets.name(worst)} lose over {-_RUIN:.0%} at {ruins[worst]:,} of"
                f" {len(self.values):,} dates. It looks annualised, or in percent."
            )
        if ruins.any() and (lowest := self.values.min(axis=0)).min() < _LEAST_RETURN:
            return (
                f"is {lowest.min():g} for {self.assets.name(int(lowest.argmin()))}, a loss of more"
                " than everything. It looks like a code for a gap, or a figure in percent."
            )
        return None

    def _too_large(self) -> str | None:
        """Judged by the median size of a return, which a few true leaps do not move."""
        periods = self.periods_per_year or self._dates_a_year() or 1.0
        most = _MOST_VOLATILITY * _MEDIAN_SIZE / math.sqrt(periods)
        if 2 * np.count_nonzero(np.abs(self.values) > most) > self.values.size:
            return (
                f"has a typical size of {np.median(np.abs(self.values)):.0%}, which is a yearly"
                f" volatility of over {_MOST_VOLATILITY:.0%}. It looks annualised, or in percent."
            )
        return None

    def _dates_a_year(self) -> float | None:
        dates = self.dates
        return None if dates is None else frequency(dates.tz_localize(None))[1]


def _numeric(returns: pd.DataFrame) -> pd.DataFrame:
    """The table with NaN for the NA of nullable columns. An error names a column of text."""
    require_unique(returns.columns, "returns")
    for label, dtype in returns.dtypes.items() if returns.dtypes.nunique() > 1 else ():
        if dtype.kind not in "fiu":
            as_floats(returns[label], f"Column {label!r} of returns")
    dtypes = set(returns.dtypes)
    if dtypes != {np.dtype(np.float64)} and all(dtype.kind in "fiu" for dtype in dtypes):
        return returns.astype(np.float64)
    return returns


def _wander(values: Floats, ratio: float) -> bool:
    """Whether most assets' changes have under `ratio` of their values' variance. Noise has 2."""
    is_walk = np.diff(values, axis=0).var(axis=0) < ratio * values.var(axis=0)
    return bool(len(values) >= _SHORTEST_WALK and is_walk.mean() > 0.75)
