"""A backtest as users receive it."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from riskbudget._backtest.charts import history_figure
from riskbudget._base.calendar import date_text
from riskbudget._base.checks import positive
from riskbudget._base.errors import InputError
from riskbudget._base.text import Table, counted, html_of, listing, text_of
from riskbudget._base.types import DataFrame, Grouping, Series
from riskbudget._inputs.attributes import Attributes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    TextSeries: TypeAlias = pd.Series[str]
else:
    TextSeries = Series


class Track(NamedTuple):
    """One portfolio's record. `predicted` is the volatility of one period, by rebalance date."""

    returns: Series
    turnover: Series
    predicted: Series

    def figures(self, periods: float) -> dict[str, float]:
        years = len(self.returns) / periods or math.nan
        growth = np.cumprod(np.append(1.0, 1.0 + self.returns.to_numpy()))
        with np.errstate(over="ignore"):
            yearly = growth[-1] ** (1.0 / years) - 1.0 if len(self.returns) else math.nan
        return {
            "return": yearly,
            "predicted_volatility": math.sqrt(periods * (self.predicted**2).mean()),
            "realised_volatility": math.sqrt(periods) * self.returns.std(),
            "max_drawdown": (1.0 - growth / np.maximum.accumulate(growth)).max(),
            "turnover": self.turnover.iloc[1:].sum() / years,
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest:
    """A risk budgeting portfolio through history. Figures are fractions, never percent.

    Attributes:
        weights: After each rebalance: a row a date, and 0 for an asset that is not held.
        risk_shares: Each asset's share of the predicted risk, likewise; NaN at a date held.
        residual: Each rebalance's certificate; NaN at a date held.
        formulation: "absolute", "scale_free" or "held", by rebalance date.
        flags: Only the dates that passed `max_turnover` or were held, each with its reason.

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
    _own: Track
    _equal: Track
    _periods_per_year: float | None
    _attributes: Attributes | None

    @property
    def returns(self) -> Series:
        """By date, from the one after the first rebalance. A trade's cost is in the next return."""
        return self._own.returns.copy()

    @property
    def turnover(self) -> Series:
        """Purchases plus sales, by rebalance date. The first is the purchase from cash."""
        return self._own.turnover.copy()

    def summary(self, periods_per_year: float | None = None) -> DataFrame:
        """Yearly figures and the largest drawdown, beside those of equal weights.

        Equal weights hold the same assets, and trade on the same dates at the same cost with no
        limits. `return` is compounded, and `turnover` leaves out the first purchase.

        Args:
            periods_per_year: How many dates make a year. By default, judged from their spacing.

        Returns:
            The columns `portfolio` and `equal_weights`, with the rows `return`,
            `predicted_volatility`, `realised_volatility`, `max_drawdown` and `turnover`.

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
        if periods is None:
            raise InputError("The dates are less than a day apart. Pass periods_per_year.")
        periods = positive(periods, "periods_per_year")
        return pd.DataFrame(
            {"portfolio": self._own.figures(periods), "equal_weights": self._equal.figures(periods)}
        )

    def plot(self, by: Grouping | None = None) -> "Figure":
        """Draw growth, weights and risk shares over time, on a new pyplot figure.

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
            ['Growth of 1', 'Weight', 'Share of risk']
        """
        return self._figure(by, pyplot=True)

    def _figure(self, by: Grouping | None = None, *, pyplot: bool = False) -> "Figure":
        return history_figure(
            self.weights,
            self.risk_shares,
            self._own.returns,
            self._equal.returns,
            by=by,
            attributes=self._attributes,
            pyplot=pyplot,
        )

    def _report(self, periods_per_year: float | None = None) -> tuple[str, Table, str]:
        dates = self.weights.index
        last = self._own.returns.index[-1] if len(self._own.returns) else dates[-1]
        title = (
            f"Backtest of {counted(self.weights.shape[1], 'asset')} from {date_text(dates[0])} to"
            f" {date_text(last)}, with {counted(len(dates), 'rebalance')}"
        )
        periods = periods_per_year or self._periods_per_year
        rows = [["", "portfolio", "equal weights"]]
        for name, figures in self.summary(periods or 1.0).iterrows():
            cells = ("-" if math.isnan(figure) else f"{figure:z.2%}" for figure in figures)
            unit = "" if name == "max_drawdown" else " a year" if periods else " a period"
            rows.append([str(name).replace("_", " ") + unit, *cells])
        counts = self.formulation[self.formulation != "held"].value_counts()
        solved = ", ".join(f"{count:,} {name}" for name, count in counts.items())
        notes = [f"Solved {solved}; largest residual {self.residual.max():.1e}."]
        # A date that failed before the first purchase has a flag, but no formulation.
        held = self.formulation.reindex(self.flags.index, fill_value="held").to_numpy() == "held"
        for event, chosen in (("Turnover above its limit", ~held), ("Failed and held", held)):
            if flagged := [date_text(date) for date in self.flags.index[chosen]]:
                notes.append(f"{event} at {counted(len(flagged), 'date')}: {listing(flagged, 3)}.")
        return title, Table(rows), "\n".join(notes)

    def __repr__(self) -> str:
        return text_of(self._report())

    def _repr_html_(self) -> str:
        return html_of(self._report())
