"""A backtest as users receive it."""

import math
import re
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from riskbudget._backtest.charts import history_figure
from riskbudget._backtest.track import Track
from riskbudget._base.calendar import date_text
from riskbudget._base.checks import positive
from riskbudget._base.errors import InputError
from riskbudget._base.reporting import warn
from riskbudget._base.text import Table, counted, html_of, listing, text_of
from riskbudget._base.types import DataFrame, Floats, Grouping, Series
from riskbudget._inputs.attributes import Sources

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    TextSeries: TypeAlias = pd.Series[str]
else:
    TextSeries = Series

#: The fields that a pickle holds as plain dicts.
_TRACKS = ("_own", "_equal", "_benchmark")

#: A gross exposure this near 1 is that of a portfolio with no leverage.
_UNLEVERED = 1e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest:
    """A risk budgeting portfolio through history. Figures are fractions, never percent.

    Attributes:
        weights: After each rebalance, with any leverage: a row a date, and 0 for an asset that is
            not held.
        risk_shares: Each asset's share of the predicted risk, in the same form; NaN at a date held.
        residual: Each rebalance's certificate; NaN at a date held or skipped.
        formulation: By rebalance date: the one that was solved, "held" where the date failed, or
            "skipped" where it would have traded less than `min_turnover`.
        flags: Only the dates that passed `max_turnover` or were held, each with its reason.
        record: What made a mandate's backtest, as `Portfolio.record` has it. Otherwise None.

    Examples:
        >>> dates = pd.bdate_range("2024-01-01", "2024-04-30")
        >>> moves = np.outer(np.resize([0.01, -0.01], len(dates)), [1, 2])
        >>> prices = pd.DataFrame(np.cumprod(1 + moves, axis=0), dates, ["Bonds", "Equity"])
        >>> result = rb.backtest(prices, window=40)
        >>> result.risk_shares.iloc[-1].round(3).to_dict()
        {'Bonds': 0.5, 'Equity': 0.5}
        >>> result.turnover.round(3).tolist()
        [1.0, 0.003, 0.001]
    """

    weights: DataFrame
    risk_shares: DataFrame
    residual: Series
    formulation: TextSeries
    flags: TextSeries
    record: dict[str, Any] | None = None
    _own: Track
    _equal: Track
    _periods_per_year: float | None
    _benchmark: Track | None = None
    #: What reports call the measure of scenarios that was budgeted, if one was.
    _measure: str | None = None
    _cash_returns: Floats | float = 0.0
    #: The attributes at each rebalance, if there were any, as rows of tables that all share.
    _facts: list[Sources]

    @property
    def returns(self) -> Series:
        """By date, from the one after the first rebalance. A trade's cost is in the next return."""
        return self._own.returns.copy()

    @property
    def turnover(self) -> Series:
        """Purchases plus sales, with any leverage, by rebalance date. The first is from cash."""
        return self._own.turnover.copy()

    @property
    def leverage(self) -> Series:
        """The gross exposure after each rebalance: 1 where the portfolio is fully invested."""
        # Without the rounding of the sum, a leverage at its cap is not above it.
        return self.weights.abs().sum(axis=1).round(12).rename("leverage")

    def summary(self, periods_per_year: float | None = None) -> DataFrame:
        """Yearly figures and the largest drawdown, beside those of equal weights and a benchmark.

        Equal weights hold the same assets, and trade on the same dates at the same cost, with no
        limits and no leverage. So does the benchmark, at no cost. `return` is compounded,
        `turnover` leaves out the first purchase, and `sharpe_ratio` is of the returns over cash.

        Args:
            periods_per_year: How many dates make a year. By default, as in the backtest.

        Returns:
            The columns `portfolio` and `equal_weights`, with the rows `return`,
            `predicted_volatility`, `realised_volatility`, `max_drawdown`, `turnover` and
            `sharpe_ratio`. A benchmark adds the column `benchmark`, and the rows
            `predicted_tracking_error` and `realised_tracking_error`.

        Raises:
            InputError: The dates are less than a day apart, and `periods_per_year` is not given.

        Examples:
            >>> dates = pd.bdate_range("2024-01-01", "2024-04-30")
            >>> moves = np.outer(np.resize([0.01, -0.01], len(dates)), [1, 2])
            >>> prices = pd.DataFrame(np.cumprod(1 + moves, axis=0), dates, ["Bonds", "Equity"])
            >>> result = rb.backtest(prices, window=40)
            >>> result.summary().loc["realised_volatility"].round(2).to_dict()
            {'portfolio': 0.21, 'equal_weights': 0.24}
        """
        import pandas as pd

        periods = self._periods_per_year if periods_per_year is None else periods_per_year
        if periods_per_year is not None:
            self._require_no_date(periods_per_year)
        if periods is None:
            raise InputError("The dates are less than a day apart. Pass periods_per_year.")
        periods = positive(periods, "periods_per_year")
        return pd.DataFrame(
            {
                name: track.figures(periods, self._cash_returns, self._benchmark)
                for name, track in self._tracks().items()
            }
        )

    def plot(self, by: Grouping | None = None) -> "Figure":
        """Draw growth, weights, risk shares, drawdown and any leverage, on a new pyplot figure.

        Args:
            by: A column of the attributes, or each asset's group. By default up to 20 assets are
                shown one by one; more by a column of few groups, or else by their rank.

        Returns:
            The figure, to show or to save. It needs the `plot` extra.

        Examples:
            >>> dates = pd.bdate_range("2024-01-01", "2024-04-30")
            >>> moves = np.outer(np.resize([0.01, -0.01], len(dates)), [1, 2])
            >>> prices = pd.DataFrame(np.cumprod(1 + moves, axis=0), dates, ["Bonds", "Equity"])
            >>> result = rb.backtest(prices, window=40)
            >>> [ax.get_title("left") for ax in result.plot().axes]
            ['Growth of 1', 'Weight', 'Share of risk', 'Drawdown']
        """
        return self._figure(by, pyplot=True)

    def _require_no_date(self, periods_per_year: object) -> None:
        """A year is easily given to `summary`. As a number, it may also be a count of hours."""
        text, days = str(periods_per_year), self.weights.index.union(self._own.returns.index)
        if not re.match(r"\d{4}(-\d|Q\d|$)", text):
            return
        if text.isdigit() and not days[0].year <= int(text) <= days[-1].year:
            return
        fault = (
            f"summary takes how many dates make a year, and {text} looks like a date. For the"
            f" returns of that time, take backtest.returns.loc[{text!r}]."
        )
        if not isinstance(periods_per_year, Integral):
            raise InputError(fault)
        warn("units", fault)

    def _tracks(self) -> dict[str, Track]:
        tracks = {"portfolio": self._own, "equal_weights": self._equal}
        return tracks if self._benchmark is None else tracks | {"benchmark": self._benchmark}

    def _is_levered(self) -> bool:
        """Dates with no solve do not count: short positions drift from a gross exposure of 1."""
        return bool(((self.leverage[self.residual.notna()] - 1.0).abs() > _UNLEVERED).any())

    def _figure(self, by: Grouping | None = None, *, pyplot: bool = False) -> "Figure":
        return history_figure(
            self.weights,
            self.risk_shares,
            self._tracks(),
            self.leverage if self._is_levered() else None,
            by=by,
            facts=self._facts,
            pyplot=pyplot,
        )

    def _report(self) -> tuple[str, Table, str]:
        dates = self.weights.index
        last = self._own.returns.index[-1] if len(self._own.returns) else dates[-1]
        title = (
            f"Backtest of {counted(self.weights.shape[1], 'asset')} from {date_text(dates[0])} to"
            f" {date_text(last)}, with {counted(len(dates), 'rebalance')}"
        )
        if self._measure is not None:
            title += f"\nBudgets are shares of {self._measure}"
        periods = self._periods_per_year
        summary = self.summary(periods or 1.0)
        rows = [["", *(name.replace("_", " ") for name in summary.columns)]]
        for name, figures in summary.iterrows():
            label, form = str(name).replace("_", " "), "z.2%"
            if name == "sharpe_ratio":
                label, form = "Sharpe ratio", "z.2f"
            unit = "" if name == "max_drawdown" else " a year" if periods else " a period"
            cells = ("-" if math.isnan(figure) else format(figure, form) for figure in figures)
            rows.append([label + unit, *cells])
        counts = self.formulation[self.formulation != "held"].value_counts()
        skipped = counts.pop("skipped") if "skipped" in counts else 0
        solved = ", ".join(f"{count:,} {name}" for name, count in counts.items())
        lines = [f"Solved {solved}; largest residual {self.residual.max():.1e}."]
        if skipped:
            lines.append(f"Skipped {counted(skipped, 'date')} with too little to trade.")
        if self._is_levered():
            least, mean, most = self.leverage.agg(["min", "mean", "max"])
            lines.append(f"Leverage from {least:.2f} to {most:.2f}, with a mean of {mean:.2f}.")
        # A date that failed before the first purchase has a flag, but no formulation.
        held = self.formulation.reindex(self.flags.index, fill_value="held").to_numpy() == "held"
        for event, chosen in (("Turnover above its limit", ~held), ("Failed and held", held)):
            if flagged := [date_text(date) for date in self.flags.index[chosen]]:
                lines.append(f"{event} at {counted(len(flagged), 'date')}: {listing(flagged, 3)}.")
        return title, Table(rows), "\n".join(lines)

    def __repr__(self) -> str:
        return text_of(self._report())

    def _repr_html_(self) -> str:
        return html_of(self._report())

    def __getstate__(self) -> dict[str, object]:
        """Dicts stand for the tracks, so a pickle names nothing private."""
        tracks = {name: track._asdict() for name in _TRACKS if (track := getattr(self, name))}
        return vars(self) | tracks

    def __setstate__(self, state: dict[str, Any]) -> None:
        tracks = {name: Track(**state[name]) for name in _TRACKS if type(state.get(name)) is dict}
        vars(self).update(state | tracks)
        # Pickles from 0.1.0 hold the tracks themselves, and one table of attributes for all dates.
        if "_facts" not in state:
            table = vars(self).pop("_attributes")
            vars(self)["_facts"] = [] if table is None else [table.columns] * len(self.weights)
        # Released pickles hold each date's own columns.
        rows = np.arange(self.weights.shape[1])
        own = {id(each): [(each, rows)] for each in self._facts if isinstance(each, dict)}
        vars(self)["_facts"] = [own.get(id(each), each) for each in self._facts]
