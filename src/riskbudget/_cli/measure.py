"""The measure of scenarios that `--risk` and `--confidence` choose."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import ArrayLike

from riskbudget._base.errors import InputError
from riskbudget._base.text import listing
from riskbudget._base.types import MeasureName
from riskbudget._cli.console import warn
from riskbudget._cli.inputs import note_unused
from riskbudget._cli.settings import SOURCES, Settings, flag
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._problem.measures import MEASURES, title_of

_WITH_TAILS = [name for name, each in MEASURES.items() if each.has_tail]


class Measure(NamedTuple):
    """`confidence` is None where it has no meaning."""

    name: MeasureName
    confidence: float | None

    @property
    def title(self) -> str:
        return title_of(self.name, self.confidence)

    def of(self, returns: ArrayLike) -> Scenarios:
        return Scenarios(returns, self.name, confidence=self.confidence or Scenarios.confidence)


def read_measure(settings: Settings) -> Measure | None:
    """None for volatility. The user is told of the settings that the choice leaves idle."""
    name, confidence = settings.risk, None
    if name in _WITH_TAILS:
        confidence = settings.confidence or Scenarios.confidence
    else:
        reason = f"{title_of(name, None)} has no tail. It is for --risk {listing(_WITH_TAILS)}"
        note_unused(settings, ("confidence",), reason)
    if name == "volatility":
        return None
    note_unused(settings, ("estimator",), f"--risk {name} is measured on the returns themselves")
    if confidence is not None and confidence < 0.5:
        given, rest = f"{100 * confidence:g}%", f"{100 - 100 * confidence:g}%"
        warn(
            f"At --confidence {given}, the tail is the worst {rest} of the dates. For the worst"
            f" {given}, give --confidence {rest}."
        )
    return Measure(name, confidence)


def require_history(settings: Settings, measure: Measure) -> None:
    if settings.prices or settings.returns:
        return
    given = [flag(name) for source in SOURCES for name in source if getattr(settings, name)]
    fault = f", and {given[0]} has none" if given else ""
    raise InputError(
        f"--risk {measure.name} is measured on a history of returns{fault}. Give --prices or"
        " --returns, or --risk volatility."
    )
