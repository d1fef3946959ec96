"""Prices or returns through time, with what was assumed in reading them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from riskbudget._base.calendar import date_text, frequency
from riskbudget._base.errors import Message, join
from riskbudget._io.messages import hint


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
