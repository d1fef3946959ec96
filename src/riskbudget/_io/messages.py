"""How readers speak to the user: the words for hints, and the log of what was read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from riskbudget._base.errors import Message, Term
from riskbudget._base.reporting import remark
from riskbudget._base.text import listing

AS_PRICES = Term("prices", "read_prices (in a mandate, prices=)")
AS_RETURNS = Term("returns", "read_returns (in a mandate, returns=)")

#: The keyword in Python of each setting that is a hint for one kind of file.
_KEYWORDS = {
    "current_units": "units",
    "cash_rate_units": "units",
    "cash_rate_period": "period",
    "factor_cov_units": 'factor_cov["units"]',
    "specific_risk_units": 'specific_risk["units"]',
    "specific_risk_as": 'specific_risk["holds"]',
}


class _Read(Protocol):
    @property
    def summary(self) -> str: ...
    @property
    def remarks(self) -> tuple[str, ...]: ...


def hint(setting: str, *choices: str | float) -> Term:
    """The words for a hint: its name alone, or with a value, or with values to choose among."""
    keyword = _KEYWORDS.get(setting, setting)
    if not choices:
        return Term(setting, f"{keyword}=")
    written = [f'"{each}"' if isinstance(each, str) else f"{each:g}" for each in choices]
    value = choices[0] if len(choices) == 1 else _either(list(map(str, choices)))
    return Term(setting, f"{keyword}={_either(written)}", value)


def _either(words: list[str]) -> str:
    return " or ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def column_hint(header: str) -> Term:
    """The hint that names a column. Its value has quotes, since a header may have spaces."""
    return hint("column", header)._replace(value=repr(header))


def which_column(headers: Iterable[str]) -> str:
    """The end of a sentence that tells how to choose among columns with these headers."""
    names = listing(filter(None, headers))
    return Message("give ", hint("column"), f" one of {names}.") if names else "add a header row."


def log_reading(read: _Read) -> None:
    """Logs what was read, assumed and skipped. Each record's `msg` keeps its terms."""
    for line in (read.summary, *read.remarks):
        remark(line)
