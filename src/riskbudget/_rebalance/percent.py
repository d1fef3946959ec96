"""The warning for a yearly fraction that seems to have been given in percent."""

from __future__ import annotations

from collections.abc import Iterator

from riskbudget._base.errors import Message, RiskBudgetWarning, Term

#: Few targets and few currencies' rates are this high, but most figures in percent are.
_LIKELY_PERCENT = 1.0


def likely_percent(subject: Term, yearly: float) -> Iterator[RiskBudgetWarning]:
    """A warning if a yearly fraction looks to be in percent."""
    if yearly >= _LIKELY_PERCENT:
        message = Message(
            subject,
            f" reaches {yearly:g}, which means {yearly:,.0%} a year. It is a fraction: for"
            f" {yearly:g}%, write {yearly / 100:g}.",
        )
        yield RiskBudgetWarning(message, cause="units")
