"""What a user can say about one file that is ambiguous."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, Self, TypeAlias, get_args

from riskbudget._base.checks import positive, require_choice
from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion

DecimalMark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
Holds: TypeAlias = Literal["volatility", "variance"]
RatePeriod: TypeAlias = Literal["day", "week", "month", "quarter", "year"]

_CHOICES = {"decimal": DecimalMark, "date_order": DateOrder, "holds": Holds, "period": RatePeriod}


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The hints for one file. None leaves a question to the file itself.

    Attributes:
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where no number in the file shows it.
        date_order: The order of day, month and year.
        sheet: The sheet of a workbook that has several.
        field: The field that holds prices or returns, such as Close.
        column: The header of the column to read.
        missing: Numbers or words that stand for a gap.
        units: The units of figures that have no percent sign. Each reader has its own choices.
        holds: What a file of specific risk holds.
        period: The period that a file's cash rates are for.
        periods_per_year: How many of the file's periods make a year.
        volatility_units: A whole run's units for volatilities, as a factor model's files take
            them: they leave covariances alone, and yield to a header of specific risk.
    """

    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    field: str | None = None
    column: str | None = None
    missing: tuple[str, ...] | None = None
    units: str | None = None
    holds: Holds | None = None
    period: RatePeriod | None = None
    periods_per_year: float | None = None
    volatility_units: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Self:
        """Hints as a user wrote them, with each name and value checked."""
        names = [each.name for each in fields(cls) if each.name != "volatility_units"]
        for name in given:
            if name not in names:
                raise InputError(
                    f"{name!r} is not a hint. The hints are {', '.join(names)}."
                    + suggestion(name, names)
                )
        return cls(**{name: _checked(name, v) for name, v in given.items() if v is not None})

    def require_units(self, file: str, choices: Iterable[str]) -> None:
        """Refuses units that this kind of file cannot be in."""
        if self.units is not None:
            require_choice(self.units, f"The units of {file}", tuple(choices))


NO_HINTS = Hints()


def _checked(name: str, value: object) -> Any:
    if name == "periods_per_year":
        return positive(value, name)
    if name == "missing":
        return _gap_codes(value)
    if name in _CHOICES:
        require_choice(value, name, get_args(_CHOICES[name]))
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be a name, given as text, not {value!r:.80}.")
    if name == "encoding":
        try:
            "a".encode(value)
        except (LookupError, ValueError):
            raise InputError(f"encoding {value!r} is not known. Try one such as cp1250.") from None
    return value


def _gap_codes(value: object) -> tuple[str, ...]:
    codes = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if isinstance(value, bytes) or not all(isinstance(code, str | Real) for code in codes):
        raise InputError(f"missing must be a number, a word or a list of them, not {value!r:.80}.")
    return tuple(str(code).strip() for code in codes)
