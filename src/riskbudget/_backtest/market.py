"""A history of prices, as it was known at the close of each date."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._base.calendar import FEWEST_RETURNS, date_text
from riskbudget._base.checks import as_count, as_floats, is_frame, require_unique
from riskbudget._base.errors import InputError
from riskbudget._base.reductions import every
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.containers import as_history
from riskbudget._inputs.dates import Times, local_times
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.returns import Returns

if TYPE_CHECKING:
    import pandas as pd

#: An asset has ended once it has had no price for longer than this, which outlasts Golden Week.
_LONGEST_HOLIDAY = np.timedelta64(10, "D")


class Market:
    """Prices with each gap filled by the price before it. Rows are dates, oldest first."""

    def __init__(self, prices: pd.DataFrame, window: int) -> None:
        self.window = as_count(window, "window counts returns, and", FEWEST_RETURNS)
        prices = as_history(prices, "prices")
        self.dates, values = _read(prices)
        self.assets = Assets(values.shape[1], prices.columns.copy())
        if len(values) <= window:
            raise InputError(
                f"A window of {window:,} returns needs {window + 1:,} dates, but prices has"
                f" {len(values):,}. Shorten the window, or give a longer history."
            )
        #: Periods, holidays and snapshots follow the local calendar.
        self.times = local_times(self.dates, None, "prices")
        self._prices = values
        self._trading = _fill(values, self.times)
        # Before each row.
        self._dates_traded = np.zeros((len(values) + 1, values.shape[1]), np.int32)
        np.cumsum(self._trading, axis=0, out=self._dates_traded[1:])
        self._last_assets: tuple[bytes, Assets] | None = None

    def universe(self, row: int) -> Mask:
        """The assets listed before the window, that traded for most of it and still do."""
        first = row - self.window
        traded = self._dates_traded[row + 1] - self._dates_traded[first]
        return ~np.isnan(self._prices[first]) & self._trading[row] & (2 * traded > self.window)

    def returns(self, row: int, present: Mask) -> Returns:
        """The window of returns that ends at this row. Raises InputError if it is unusable."""
        if self._last_assets is None or self._last_assets[0] != present.tobytes():
            labels = self.assets.index()[present]
            self._last_assets = present.tobytes(), Assets(len(labels), labels)
        values, assets = self._window(row, present), self._last_assets[1]
        return Returns(values, assets, partial(self.frame, row, present), None).checked()

    def frame(self, row: int, present: Mask) -> pd.DataFrame:
        """The same window, unchecked, by date and asset."""
        import pandas as pd

        dates, labels = self.dates[row - self.window + 1 : row + 1], self.assets.index()[present]
        return pd.DataFrame(self._window(row, present), dates, labels, copy=False)

    def _window(self, row: int, present: Mask) -> Floats:
        prices = self._prices[row - self.window : row + 1]
        prices = prices if every(present) else prices.compress(present, axis=1)
        returns = prices[1:] / prices[:-1]
        returns -= 1.0
        return returns

    def growth(self, row: int, until: int) -> Floats:
        """Prices after `row`, up to `until`, over those at `row`; 1 for assets not yet listed."""
        growth = self._prices[row + 1 : until + 1] / self._prices[row]
        np.copyto(growth, 1.0, where=np.isnan(self._prices[row]))
        return growth


def _read(prices: pd.DataFrame) -> tuple[pd.DatetimeIndex, Floats]:
    """The dates that have any price, in order, and a copy of those prices."""
    if not is_frame(prices):
        raise InputError(
            "prices must be a DataFrame with a row a date and a column an asset, not a"
            f" {type(prices).__name__}."
        )
    if prices.empty:
        raise InputError(f"prices is empty: it has shape {prices.shape}.")
    require_unique(prices.columns, "prices")
    dates = _dates(prices.index)
    if not all(dtype.kind in "fiu" for dtype in set(prices.dtypes)):
        for label, column in prices.items():
            as_floats(column.dropna(), f"Column {label!r} of prices")
    values = prices.to_numpy(dtype=np.float64, na_value=np.nan)
    if (wrong := (values <= 0.0) | (values == np.inf)).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"The price of {prices.columns[column]} at {date_text(dates[row])} is"
            f" {values[row, column]:g}. Give prices above 0, not returns, and NaN for a gap."
        )
    order = dates.argsort()
    order = order[~np.isnan(values).all(axis=1)[order]]
    return dates[order], np.ascontiguousarray(values[order])


def _dates(index: pd.Index[Any]) -> pd.DatetimeIndex:
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    elif index.inferred_type in ("string", "date", "datetime"):
        index = pd.to_datetime(index, format="ISO8601", errors="coerce")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            "Every row of prices must have a date as its index. Set one, as with"
            " prices.set_index(pd.to_datetime(...))."
        )
    if not index.is_unique:
        repeated = date_text(index[index.duplicated()][0])
        raise InputError(f"prices has more than one row for {repeated}. Keep one of each date.")
    return index


def _fill(prices: Floats, times: Times) -> Mask:
    """Fill the prices forward in place, and return whether each asset was trading at each date."""
    trading = ~np.isnan(prices)
    # One date missed is a holiday too, however far apart the dates are.
    oldest = np.minimum(times.searchsorted(times - _LONGEST_HOLIDAY), np.arange(len(times)) - 1)
    latest = np.where(trading[0], 0, -1)
    for row in range(1, len(prices)):
        np.copyto(prices[row], prices[row - 1], where=~trading[row])
        latest[trading[row]] = row
        trading[row] = latest >= oldest[row]
    return trading
