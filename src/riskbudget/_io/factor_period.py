"""The period that a factor model's figures are for, from what its files say.

"Monthly" may also be how often a model of yearly figures is sent, or the returns behind it. So
such a word stops a model from being taken as yearly, and only `periods_per_year` scales it.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.reporting import warn
from riskbudget._io.messages import hint

_IN_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}
_YEARLY = re.compile(r"annual(?!ly)|yearly|per (?:year|annum)|\bp\.a\b|\bann(?:\.| ?vol| ?var)")
_NOT_YEARLY = re.compile(
    r"\b(?:not|non|un|de)\W?annual|to annuali[sz]e\b|annuali[sz]ed\W+(?:no|false)\W*$", re.MULTILINE
)
_SHORTER = re.compile(r"daily|(?:week|month|quarter)ly|per (day|week|month|quarter)")
#: Counts of days in a year run from 250 to 365.
_SAME_PERIOD = 1.5


class Period(NamedTuple):
    """What a file says of its figures: a word such as monthly, or ""."""

    file: str
    word: str

    @property
    def is_short(self) -> bool:
        return self.word not in ("", "yearly")

    @property
    def in_a_year(self) -> int | None:
        return _IN_A_YEAR.get(self.word)

    @property
    def advice(self) -> str:
        """The hint that makes the figures yearly."""
        count = self.in_a_year or "N"
        term = Term("periods_per_year", f"periods_per_year={count}", count)
        return Message(term, ", or 1 if its figures are yearly already")

    def __str__(self) -> str:
        return f"{self.file} says that it is {self.word}"


def stated_period(file: str, lines: Sequence[str]) -> Period:
    """The period that these lines of a file state. A daily model that is annualised is yearly."""
    text = "\n".join(lines).lower().replace("_", " ")
    is_denied = _NOT_YEARLY.search(text) is not None
    if _YEARLY.search(text) and not is_denied:
        return Period(file, "yearly")
    if found := _SHORTER.search(text):
        return Period(file, f"{found[1]}ly".replace("day", "dai") if found[1] else found[0])
    return Period(file, "not yearly" * is_denied)


def multiples(stated: Sequence[Period], periods: float | None) -> list[float]:
    """What to multiply each file's variances by, given the periods in a year."""
    differ = len({each.word for each in stated} - {""}) > 1
    if differ and not periods:
        raise InputError(
            Message(
                f"{', and '.join(map(str, stated))}. Give ",
                hint("periods_per_year"),
                ", which then multiplies only what is not yearly: 1 if all the figures are yearly"
                " already.",
            )
        )
    scales = [1 if differ and each.word == "yearly" else periods or 1 for each in stated]
    for each, scale in zip(stated, scales, strict=True):
        if scale != 1 and not 1 / _SAME_PERIOD < scale / (each.in_a_year or scale) < _SAME_PERIOD:
            effect = f" multiplies its variances by {scale:g}."
            warn("units", f"{each}, but ", hint("periods_per_year"), effect)
    return scales
