"""What a user can say about files that are ambiguous."""

from __future__ import annotations

import math
from dataclasses import dataclass

from riskbudget._base.errors import InputError

#: The values of each hint that has a fixed set of them.
CHOICES = {
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
    "units": ("fraction", "percent"),
    "current_units": ("fraction", "percent", "amount"),
}


@dataclass(frozen=True)
class Hints:
    """Each field is the command-line flag of the same name, and None leaves it to the file.

    One set serves all the files of a run, so `encoding` and `decimal` yield to a file that is
    plain about its own.

    Attributes:
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where numbers such as 1,234 leave it open.
        date_order: The order of day, month and year in dates such as 01/02/2024.
        sheet: The sheet to read in a workbook that has several.
        field: Which of each asset's fields to read in prices or returns, such as "Close".
        column: Which column to read in budgets or holdings.
        missing: A number that stands for a gap in prices or returns.
        units: The units of returns that have no percent sign.
        current_units: The units of holdings that have no percent sign.
        periods_per_year: How many rows of prices or returns make a year.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    field: str | None = None
    column: str | None = None
    missing: float | None = None
    units: str | None = None
    current_units: str | None = None
    periods_per_year: float | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                flag = "--" + name.replace("_", "-")
                raise InputError(f"{flag} must be {' or '.join(choices)}, not {value!r}.")
        if self.periods_per_year is not None and not 0 < self.periods_per_year < math.inf:
            raise InputError(f"--periods-per-year must be above 0, not {self.periods_per_year}.")
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding {self.encoding!r} is not known. Try a name such as cp1250."
            ) from None


NO_HINTS = Hints()
