"""The units of a factor model: from hints, from what its files say, and from what is plausible.

There are eight readings: the covariance in fractions or percent, and specific risk in either, as a
volatility or a variance. Each gives a typical asset's factor and specific volatility. Those that no
real asset has are struck out, and a hint is asked for unless one reading is left. Basis points are
tried only where a file or a hint names them, or the header is a bare "risk".
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskbudget._base.errors import InputError, Message, join
from riskbudget._base.types import Floats
from riskbudget._io.factor_period import Period
from riskbudget._io.grid import Grid
from riskbudget._io.hints import Hints
from riskbudget._io.messages import hint
from riskbudget._io.units import SCALES, named_units

#: "settled" is for figures that are fractions by now, such as those that had percent signs.
_SCALES = SCALES | {"settled": 1.0}

#: No typical asset is less volatile than this in a day, or more than that in a year.
_LEAST_VOLATILITY, _MOST_VOLATILITY = 0.0005, 2.5
#: Fractions are believed up to this. Above it, they could be a day's figures in percent.
_SURELY_FRACTIONS, _SURELY_YEARLY_FRACTIONS = 0.75, 1.25
#: How many times one of the two volatilities may be the other. Wrong units make it about 100.
_MOST_APART = 30.0
#: A typical stock's specific volatility is within these multiples of that from factors.
_USUAL_RATIOS = (0.75, 8.0)

_MEASURES = ("volatility", "variance")
_ROOT = re.compile(r"(?i)sqrt|√|root|\^ ?\(?(?:0?\.5|1/2)")
_SQUARED = re.compile(r"(?i)\^ ?2|²|squared|sigma2")
_VARIANCE = re.compile(r"(?i)var")
_VOLATILITY = re.compile(
    r"(?i)vol(?!um)|sigma|σ|st(?:d|andard)?[ ._]?dev|std|(?<![a-z])sd(?![a-z])"
)
#: What comes before a unit in a detail on the figures themselves, unlike "returns in percent".
_OF_THE_FIGURES = r"(?:unit|figure|value|risk|volatilit(?:y|ie)|variance)s?\W+(?:are |is )?(?:in )?"


@dataclass(frozen=True, eq=False)
class Specific:
    """Specific risk as it was written, but that 5% is 0.05, and the words above it."""

    values: Floats
    heading: str
    details: Sequence[str]
    has_signs: bool


@dataclass(frozen=True)
class Reading:
    """One way to read a model, and a typical asset's two volatilities if it is read so."""

    factor_cov_units: str
    specific_risk_units: str
    specific_risk_as: str
    factor: float
    specific: float
    is_by_custom: bool = False

    @property
    def apart(self) -> float:
        low, high = sorted((self.factor, self.specific))
        return high / low if low else 1.0

    @property
    def largest(self) -> float:
        return max(self.factor, self.specific)

    @property
    def is_in_fractions(self) -> bool:
        return _SCALES[self.factor_cov_units] == _SCALES[self.specific_risk_units] == 1

    def factor_cov(self, written: Floats) -> Floats:
        return written / _SCALES[self.factor_cov_units] ** 2

    def specific_variance(self, written: Floats) -> Floats:
        variance = written**2 if self.specific_risk_as == "volatility" else written
        return variance / _SCALES[self.specific_risk_units] ** 2


def typical(values: Floats) -> float:
    """The median of the values above 0: cash has no risk in any units."""
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def stated_units(heading: str, details: Sequence[str]) -> str | None:
    """The one unit in a header, or else in details such as "Units: percent"."""
    for text, lead in ((heading, ""), ("\n".join(details), _OF_THE_FIGURES)):
        if found := named_units(text, lead):
            return found[0] if len(found) == 1 else None
    return None


def names_a_measure(heading: str) -> bool:
    return any(words.search(heading) for words in (_VARIANCE, _VOLATILITY))


def choose_reading(
    factor_variance: float,
    stated: str | None,
    specific: Specific,
    grids: tuple[Grid, Grid],
    scales: Sequence[float],
    periods_per_year: float | None,
    period: Period,
) -> Reading:
    """The one reading that fits.

    Args:
        factor_variance: A typical asset's variance, from the covariance as it was written.
        stated: The units that the covariance's file gives.
        grids: The files of the covariance and of specific risk.
        scales: What the variances of each will be multiplied by.
        periods_per_year: The user's figure, if any.
        period: The period that the files state.
    """
    names, (cov_hints, hints) = [grid.name for grid in grids], (grid.hints for grid in grids)
    size, root = typical(specific.values), math.sqrt(scales[1])
    factor_units = stated if stated == "settled" else cov_hints.units or stated
    measure, units = _measure(specific, hints), _units(specific, hints)
    if not size:  # 0 is 0 in any units.
        measure, units = measure or "volatility", units or "settled"
    is_bare = measure is None and "risk" in specific.heading.lower()
    readings = [
        Reading(
            first,
            second,
            each,
            math.sqrt(scales[0] * factor_variance) / _SCALES[first],
            root * (size if each == "volatility" else math.sqrt(size)) / _SCALES[second],
        )
        for first in _either(factor_units)
        for each in ([measure] if measure else _MEASURES)
        for second in _either(units, or_bps=is_bare and each == "volatility")
    ]
    is_told = (cov_hints.units or stated == "settled") and (hints.units or units == "settled")
    possible = _kept(readings, lambda r: _LEAST_VOLATILITY <= r.largest <= _MOST_VOLATILITY)
    left = _kept(possible, lambda reading: reading.apart <= _MOST_APART)
    bound = _SURELY_YEARLY_FRACTIONS if periods_per_year else _SURELY_FRACTIONS
    if period.in_a_year and not periods_per_year:
        bound = _SURELY_YEARLY_FRACTIONS / math.sqrt(period.in_a_year)
    sure = {r.specific_risk_as for r in left if r.is_in_fractions and r.largest < bound}
    left = [r for r in left if r.is_in_fractions or r.specific_risk_as not in sure]
    if is_bare and len(left) > 1:
        left = _usual(left)
    if len(left) > 1:
        raise _undecided(left, names)
    if not is_told and (left[0].apart > _MOST_APART or left[0].largest > _MOST_VOLATILITY):
        raise _implausible(left[0], names)
    return left[0]


def _usual(readings: list[Reading]) -> list[Reading]:
    """The readings of a bare "risk": volatilities alone, if only they look like a stock's."""
    low, high = _USUAL_RATIOS
    usual = [r for r in readings if low * r.factor <= r.specific <= high * r.factor]
    if all(r.specific_risk_as == "volatility" and r.specific <= _SURELY_FRACTIONS for r in usual):
        return [replace(r, is_by_custom=True) for r in usual] or readings
    return readings


def _either(units: str | None, *, or_bps: bool = False) -> list[str]:
    if units:
        return [units]
    return ["fraction", "percent", "bps"] if or_bps else ["fraction", "percent"]


def _kept(readings: list[Reading], test: Callable[[Reading], bool]) -> list[Reading]:
    return [reading for reading in readings if test(reading)] or readings


def _measure(specific: Specific, hints: Hints) -> str | None:
    heading = specific.heading
    if hints.holds:
        return hints.holds
    if _ROOT.search(heading):
        return "volatility"
    if _SQUARED.search(heading):
        return "variance"
    if names_a_measure(heading):
        if not _VARIANCE.search(heading):
            return "volatility"
        return None if _VOLATILITY.search(heading) else "variance"
    if specific.has_signs or stated_units(heading, ()) in ("percent", "bps"):
        return "volatility"
    # Lines above the header may speak of the whole model, and so of both.
    details = " ".join(specific.details)
    named = [each for each in _MEASURES if re.search(rf"(?i)specific.*\b{each[:-1]}", details)]
    if len(named) != 1:
        return None
    return "volatility" if re.search(r"(?i)(?:sqrt|√|root of)[\w (]*varianc", details) else named[0]


def _units(specific: Specific, hints: Hints) -> str | None:
    if specific.has_signs:
        return "settled"
    stated = stated_units(specific.heading, ())
    return hints.units or stated or hints.volatility_units or stated_units("", specific.details)


def _undecided(readings: list[Reading], names: Sequence[str]) -> InputError:
    settings = ("factor_cov_units", "specific_risk_as", "specific_risk_units")
    unknown = [name for name in settings if len({getattr(r, name) for r in readings}) > 1]
    lines = (
        Message(
            "\n  ",
            join(" ", (hint(name, getattr(r, name)) for name in unknown)),
            f": {_share(r.factor)} from factors, and {_share(r.specific)} specific",
        )
        for r in readings
    )
    files = [names[0]] * (settings[0] in unknown) + [names[1]] * (unknown != [settings[0]])
    return InputError(
        Message(
            f"The units of {' and '.join(dict.fromkeys(files))} cannot be told from the figures."
            " Give the settings under which a typical asset's volatility is right:",
            *lines,
        )
    )


def _implausible(reading: Reading, names: Sequence[str]) -> InputError:
    return InputError(
        Message(
            f"A typical asset would have a volatility of {_share(reading.factor)} from factors"
            f" ({names[0]}), and {_share(reading.specific)} specific ({names[1]}). That is"
            " unlikely, so state the units: ",
            hint("factor_cov_units", "fraction", "percent"),
            ", ",
            hint("specific_risk_units", "fraction", "percent", "bps"),
            ", and ",
            hint("specific_risk_as", *_MEASURES),
            ".",
        )
    )


def _share(volatility: float) -> str:
    return f"{100 * volatility:.3g}%" if volatility < 9 else f"{volatility:,.0%}"
