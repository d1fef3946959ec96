"""Prices or returns through time: one from the other, and the dates that assets share."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd

from riskbudget._base.calendar import FEWEST_RETURNS, date_text, frequency
from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.text import listing
from riskbudget._io.messages import hint, join


@dataclass(frozen=True, eq=False)
class History:
    """Prices, or returns as fractions, by date (oldest first) and asset, with NaN in the gaps.

    Attributes:
        values: Indexed by dates, or by period numbers where the file has no dates.
        stated_periods: The user's own figure for the periods in a year.
        assumed: Phrases for the summary line.
        remarks: Sentences for the user about what was left out.
        digests: The SHA-256 of each file that was read, by its path.
    """

    source: str
    kind: Literal["prices", "returns"]
    values: pd.DataFrame
    stated_periods: float | None = None
    assumed: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    digests: dict[str, str] = field(default_factory=dict)

    @property
    def frequency(self) -> str:
        return frequency(self.values.index)[0]

    @property
    def periods_per_year(self) -> float | None:
        return self.stated_periods or frequency(self.values.index)[1]

    @property
    def summary(self) -> str:
        dates, periods = self.values.index, self.periods_per_year
        yearly = (
            f"{periods:g} a year"
            if periods
            else Message(hint("periods_per_year"), " would annualise")
        )
        facts = (
            f"{self.kind} of {self.values.shape[1]:,} assets",
            f"{len(dates):,} dates from {date_text(dates[0])} to {date_text(dates[-1])}",
            Message(f"{self.frequency} (", yearly, ")"),
        )
        return Message(f"Read {self.source}: ", join(", ", facts + self.assumed), ".")

    def returns(self) -> pd.DataFrame:
        """Simple returns as fractions. They have no gaps after `on_shared_dates`."""
        if self.kind == "returns":
            return self.values
        prices, later = self.values.to_numpy(), self.values.iloc[1:]
        return pd.DataFrame(prices[1:] / prices[:-1] - 1, later.index, later.columns, copy=False)

    def prices(self) -> pd.DataFrame:
        """Prices with their gaps. Returns are compounded from 1 on the date before their first."""
        if self.kind == "prices":
            return self.values
        dates = self.values.index
        before = pd.Index([dates[0] - (dates[1] - dates[0])], name=dates.name)
        growth = 1 + self.values.reindex(before.append(dates))
        eve = growth.notna().cumsum().eq(0) & growth.shift(-1).notna()
        return growth.mask(eve, 1.0).cumprod()

    def with_min_history(self, dates: int) -> History:
        """Without the assets that have values on fewer dates than this."""
        counts = self.values.count()
        short = counts[counts < dates]
        if len(short) == len(counts):
            raise InputError(
                Message(
                    f"{self.source}: ",
                    hint("min_history", dates),
                    f" leaves no asset. The longest history has {counts.max():,} dates.",
                )
            )
        if short.empty:
            return self
        names = listing((f"{name} ({count:,})" for name, count in short.items()), most=50)
        return self._with(
            self.values.drop(columns=short.index),
            f"dropped {len(short):,} of {len(counts):,} assets for having fewer than {dates:,}"
            f" dates: {names}.",
        )

    def on_shared_dates(self) -> History:
        """Only the dates on which every asset has a value: what an estimator needs."""
        values = self.values.dropna(how="all")
        shared = values.dropna()
        gaps = values.isna().sum().sort_values(ascending=False, kind="stable")
        costly = listing((f"{name} ({count:,})" for name, count in gaps[gaps > 0].items()), most=5)
        advice = Message(
            f"Most dates are missing for {costly}. ",
            Term("min_history", "min_history=N", "N"),
            " drops assets with under N.",
        )
        needed = FEWEST_RETURNS + (self.kind == "prices")
        if len(shared) < needed:
            raise InputError(
                Message(
                    f"{self.source}: its assets share {len(shared)} dates, and at least {needed}"
                    " are needed. ",
                    advice if costly else "Give a longer history.",
                )
            )
        _require_movement(self.source, self.kind, shared)
        if lost := len(values) - len(shared):
            return self._with(
                shared,
                f"using the {len(shared):,} dates that all assets share; {lost:,} of"
                f" {len(values):,} are lost. ",
                advice,
            )
        return replace(self, values=shared)

    def _with(self, values: pd.DataFrame, *parts: str) -> History:
        remark = Message(f"{self.source}: ", *parts)
        return replace(self, values=values, remarks=(*self.remarks, remark))


def _require_movement(source: str, kind: str, frame: pd.DataFrame) -> None:
    constant = frame.columns[frame.max() == frame.min()]
    if len(constant):
        raise InputError(
            f"{source}: the {kind} of {listing(constant)} are constant from"
            f" {date_text(frame.index[0])} to {date_text(frame.index[-1])}. An asset with no risk"
            " cannot carry a risk budget: remove it from the file."
        )
