"""A history of prices, as it was known at the close of each date."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from riskbudget._base.calendar import FEWEST_RETURNS, date_text, frequency, spacing
from riskbudget._base.checks import as_count, as_floats, is_frame, positive, require_unique
from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.reductions import every, some
from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._inputs.containers import as_history, has_labels, holds_dates
from riskbudget._inputs.dates import Times, date_index, local_times
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.returns import Returns
from riskbudget._rebalance.estimates import Year

if TYPE_CHECKING:
    import pandas as pd

#: The returns behind each estimate, unless the user says otherwise: a year of trading days.
DEFAULT_WINDOW = 252

_WANTED = {"prices": "prices above 0, not returns", "returns": "fractions, such as -0.01 for -1%"}

#: The length of a year is judged from at least this many steps, which span several weekends.
_FEWEST_STEPS = 30

#: An asset has ended once it has had no price for longer than this, which outlasts Golden Week.
_LONGEST_HOLIDAY = np.timedelta64(10, "D")


class Market:
    """Prices with each gap filled by the price before it. Rows are dates, oldest first."""

    def __init__(self, prices: pd.DataFrame, window: int, periods_per_year: float | None) -> None:
        """Take prices as `read_history` gives them. One of 0 is a bankruptcy, and is the last."""
        self.window = as_count(window, "window counts returns, and", FEWEST_RETURNS)
        self.dates, values = date_index(prices.index, "prices"), np.array(prices, order="C")
        self.assets = Assets(values.shape[1], prices.columns)
        if len(values) <= window:
            raise InputError(
                f"A window of {window:,} returns needs {window + 1:,} dates, but prices has"
                f" {len(values):,}. Shorten the window, or give a longer history."
            )
        #: Periods, holidays and snapshots follow the local calendar.
        self.times = local_times(self.dates, None, "prices")
        self.given, self._prices = prices, values
        self._dates_traded = _fill(values, self.times)
        #: The year of the whole history, for figures that sum it up.
        self.whole_year = year_of(self.dates, periods_per_year)
        self._spacing = None if periods_per_year else _trailing_steps(self.times, self.window)
        self._last_assets: tuple[bytes, Assets] | None = None

    def present(self, row: int, members: Mask) -> Mask:
        """The members that listed before the window, traded for most of it, and still do."""
        first = row - self.window
        traded = self._dates_traded[row + 1] - self._dates_traded[first]
        is_trading = self._dates_traded[row + 1] > self._dates_traded[row]
        is_priced = (self._prices[first] > 0.0) & (self._prices[row] > 0.0)
        return members & is_priced & is_trading & (2 * traded > self.window)

    def year(self, row: int) -> Year:
        """The length of a year, judged from the window's dates, since later ones were not known."""
        if self._spacing is None:
            return self.whole_year
        return self.whole_year._replace(periods=spacing(*self._spacing[row - 1].tolist())[1])

    def returns(self, row: int, present: Mask) -> Returns:
        """The window of returns that ends at this row. Raises InputError if it is unusable."""
        if not some(present):
            raise InputError(
                "No asset that may be held has both a recent price and a full window of"
                f" {self.window:,} returns at {date_text(self.dates[row])}. Shorten the window."
            )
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
        """Prices after `row`, up to `until`, over those at `row`; 1 for an asset with none."""
        later, now = self._prices[row + 1 : until + 1], self._prices[row]
        return np.divide(later, now, out=np.ones_like(later), where=now > 0.0)


def read_history(table: object, kind: str) -> pd.DataFrame:
    """A copy of prices or returns as floats, oldest first, without the rows that have none.

    Rows are dated, or else keep the numbers that they came with.
    """
    import pandas as pd

    table = as_history(table, kind)
    if not is_frame(table):
        raise InputError(
            f"{kind} must be a DataFrame with a row a date and a column an asset, not a"
            f" {type(table).__name__}."
        )
    if table.empty:
        raise InputError(f"{kind} is empty: it has shape {table.shape}.")
    require_unique(table.columns, kind)
    if not has_labels(table.index) and holds_dates(table.columns[0], table.iloc[:, 0]):
        table = table.set_index(table.columns[0])  # As `pd.read_csv` leaves them.
    dates = table.index if table.index.dtype.kind in "iu" else date_index(table.index, kind)
    if not all(dtype.kind in "fiu" for dtype in set(table.dtypes)):
        for label, column in table.items():
            as_floats(column.dropna(), f"Column {label!r} of {kind}")
    values = table.to_numpy(dtype=np.float64, na_value=np.nan)
    if (wrong := (values <= 0.0 if kind == "prices" else values < -1.0) | (values == np.inf)).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"The {kind[:-1]} of {table.columns[column]} at {date_text(dates[row])} is"
            f" {values[row, column]:g}. Give {_WANTED[kind]}, and NaN for a gap."
        )
    order = dates.argsort()
    order = order[~np.isnan(values).all(axis=1)[order]]
    return pd.DataFrame(values[order], dates[order], table.columns.copy(), copy=False)


def year_of(dates: pd.Index[Any], stated: float | None, source: str = "prices") -> Year:
    """How many of these dates make a year, unless that is stated."""
    if stated is not None:
        return Year(positive(stated, "periods_per_year"))
    if is_dated := dates.dtype.kind == "M":
        dates = cast("pd.DatetimeIndex", dates).tz_localize(None)
    fault = "the dates are less than a day apart" if is_dated else f"{source} has no dates"
    return Year(frequency(dates)[1], Message(fault, ". Give ", named("periods_per_year")))


def rows_by(times: Times, dates: Times) -> Indices:
    """The last row at or before each date, or −1. A day with no time stands for its close."""
    day = np.timedelta64(1, "D") - np.timedelta64(1, "us")
    ends = np.where(dates == dates.astype("M8[D]"), dates + day, dates)
    return times.searchsorted(ends, "right") - 1


def _trailing_steps(times: Times, window: int) -> Floats:
    """The median, mean and count of the steps in the window that each step ends, in days."""
    import pandas as pd

    steps = pd.Series(np.diff(times) / np.timedelta64(1, "D"))
    recent = steps.rolling(max(window, _FEWEST_STEPS), min_periods=1)
    return np.column_stack([recent.median(), recent.mean(), recent.count()])


def _fill(prices: Floats, times: Times) -> NDArray[np.int32]:
    """Fill the prices forward in place, and count each asset's trading dates before each row."""
    is_gap, traded = np.isnan(prices), np.zeros((len(prices) + 1, prices.shape[1]), np.int32)
    # One date missed is a holiday too, however far apart the dates are.
    oldest = np.minimum(times.searchsorted(times - _LONGEST_HOLIDAY), np.arange(len(times)) - 1)
    latest, traded[1] = np.where(is_gap[0], -1, 0), ~is_gap[0]
    for row in range(1, len(prices)):
        np.copyto(prices[row], prices[row - 1], where=is_gap[row])
        latest[~is_gap[row]] = row
        np.add(traded[row], latest >= oldest[row], out=traded[row + 1])
    return traded
