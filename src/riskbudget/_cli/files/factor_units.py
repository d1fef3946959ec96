"""The units of a factor model: from flags, from what its files say, and from what is plausible.

There are eight readings: the covariance in fractions or percent, and specific risk in either, as a
volatility or a variance. Each gives a typical asset's factor and specific volatility. Those that no
real asset has are struck out, and a flag is asked for unless one reading is left.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats
from riskbudget._cli.settings import Hints, flag

#: "settled" is for figures that are fractions by now, such as those that had percent signs.
Units: TypeAlias = Literal["fraction", "percent", "settled"]

#: No typical asset is less volatile than this in a day, or more than that in a year.
_LEAST_VOLATILITY, _MOST_VOLATILITY = 0.0005, 2.5
#: Fractions are believed up to this. Above it, they could be a day's figures in percent.
_SURELY_FRACTIONS, _SURELY_YEARLY_FRACTIONS = 0.75, 1.25
#: How many times one of the two volatilities may be the other. Wrong units make it about 100.
_MOST_APART = 30.0
#: A typical stock's specific volatility is within these multiples of that from factors.
_USUAL_RATIOS = (0.75, 8.0)

_MEASURES = ("volatility", "variance")
_VARIANCE = re.compile(r"(?i)var|\^ ?2|²|squared|sigma2")
_VOLATILITY = re.compile(r"(?i)vol|sigma|σ|st(?:d|andard)?[ ._]?dev|std|(?<![a-z])sd(?![a-z])")
_PERCENT = re.compile(r"(?i)%|percent|pct")
_FRACTION = re.compile(r"(?i)decimal|fraction")


@dataclass(frozen=True, eq=False)
class Specific:
    """Specific risk as it was written, but that 5% is 0.05, and the words above it."""

    values: Floats
    heading: str
    remarks: str
    has_signs: bool


@dataclass(frozen=True)
class Reading:
    """One way to read a model, and a typical asset's two volatilities if it is read so."""

    factor_cov_units: Units
    specific_risk_units: Units
    specific_risk_as: str
    factor: float
    specific: float

    @property
    def apart(self) -> float:
        low, high = sorted((self.factor, self.specific))
        return high / low if low else 1.0

    @property
    def largest(self) -> float:
        return max(self.factor, self.specific)

    @property
    def is_in_fractions(self) -> bool:
        return "percent" not in (self.factor_cov_units, self.specific_risk_units)

    def factor_cov(self, written: Floats) -> Floats:
        return written / 1e4 if self.factor_cov_units == "percent" else written

    def specific_variance(self, written: Floats) -> Floats:
        variance = written**2 if self.specific_risk_as == "volatility" else written
        return variance / 1e4 if self.specific_risk_units == "percent" else variance


def typical(values: Floats) -> float:
    """The median of those above 0: cash has no risk in any units."""
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def choose_reading(
    factor_variance: float,
    stated: Units | None,
    specific: Specific,
    hints: Hints,
    names: Sequence[str],
) -> Reading:
    """The one reading that fits.

    Args:
        factor_variance: A typical asset's, from the covariance as it was written.
        stated: The units that the covariance's file gives.
        names: The files of the covariance and of specific risk.
    """
    size, root = typical(specific.values), math.sqrt(hints.periods_per_year or 1.0)
    factor_units = stated if stated == "settled" else hints.factor_cov_units or stated
    measure, units = _measure(specific, hints), _units(specific, hints)
    if not size:  # 0 is 0 in any units.
        measure, units = measure or "volatility", units or "settled"
    readings = [
        Reading(
            first,
            second,
            each,
            math.sqrt(factor_variance) / _scale(first),
            (size if each == "volatility" else math.sqrt(size)) / _scale(second),
        )
        for first in _either(factor_units)
        for second in _either(units)
        for each in ([measure] if measure else _MEASURES)
    ]
    is_told = (hints.factor_cov_units or stated == "settled") and (
        hints.specific_risk_units or units == "settled"
    )
    possible = _kept(readings, lambda r: _LEAST_VOLATILITY <= r.largest * root <= _MOST_VOLATILITY)
    left = _kept(possible, lambda reading: reading.apart <= _MOST_APART)
    bound = _SURELY_YEARLY_FRACTIONS if hints.periods_per_year else _SURELY_FRACTIONS
    sure = {r.specific_risk_as for r in left if r.is_in_fractions and r.largest * root < bound}
    left = [r for r in left if r.is_in_fractions or r.specific_risk_as not in sure]
    if measure is None and "risk" in specific.heading.lower():
        left = _usual(left)
    if len(left) > 1:
        raise _undecided(left, names)
    if not is_told and (left[0].apart > _MOST_APART or left[0].largest * root > _MOST_VOLATILITY):
        raise _implausible(left[0], names)
    return left[0]


def _usual(readings: list[Reading]) -> list[Reading]:
    """What is headed risk is a volatility, unless that would be odd and a variance would not."""
    usual = [r for r in readings if r.specific_risk_as == "volatility"]
    low, high = _USUAL_RATIOS
    if any(low * r.factor <= r.specific <= min(high * r.factor, _SURELY_FRACTIONS) for r in usual):
        return usual
    return usual + [r for r in readings if r not in usual and r.apart <= high / 2] or readings


def _either(units: Units | None) -> list[Units]:
    return [units] if units else ["fraction", "percent"]


def _scale(units: Units) -> float:
    return 100.0 if units == "percent" else 1.0


def _kept(readings: list[Reading], test: Callable[[Reading], bool]) -> list[Reading]:
    return [reading for reading in readings if test(reading)] or readings


def _measure(specific: Specific, hints: Hints) -> str | None:
    heading = specific.heading
    if hints.specific_risk_as:
        return hints.specific_risk_as
    if _VARIANCE.search(heading):
        return "variance"
    in_percent = specific.has_signs or _PERCENT.search(heading)
    if in_percent or _VOLATILITY.search(heading):
        return "volatility"
    # Lines above the header may speak of the whole model, and so of both.
    named = [
        each for each in _MEASURES if re.search(rf"(?i)specific.*\b{each[:-1]}", specific.remarks)
    ]
    return named[0] if len(named) == 1 else None


def _units(specific: Specific, hints: Hints) -> Units | None:
    if specific.has_signs:
        return "settled"
    if hints.specific_risk_units:
        return hints.specific_risk_units
    if _PERCENT.search(specific.heading):
        return "percent"
    return "fraction" if _FRACTION.search(specific.heading) else hints.units


def _undecided(readings: list[Reading], names: Sequence[str]) -> InputError:
    settings = ("factor_cov_units", "specific_risk_as", "specific_risk_units")
    unknown = [name for name in settings if len({getattr(r, name) for r in readings}) > 1]
    lines = (
        f"\n  {' '.join(f'{flag(name)} {getattr(r, name)}' for name in unknown)}:"
        f" {_share(r.factor)} from factors, and {_share(r.specific)} specific"
        for r in readings
    )
    files = [names[0]] * (settings[0] in unknown) + [names[1]] * (unknown != [settings[0]])
    return InputError(
        f"The units of {' and '.join(dict.fromkeys(files))} cannot be told from the figures. Give"
        f" the flags under which a typical asset's volatility is right:{''.join(lines)}"
    )


def _implausible(reading: Reading, names: Sequence[str]) -> InputError:
    return InputError(
        f"A typical asset would have a volatility of {_share(reading.factor)} from factors"
        f" ({names[0]}), and {_share(reading.specific)} specific ({names[1]}). That is unlikely,"
        " so state the units: --factor-cov-units and --specific-risk-units, each fraction or"
        " percent, and --specific-risk-as volatility or variance."
    )


def _share(volatility: float) -> str:
    return f"{100 * volatility:.3g}%" if volatility < 9 else f"{volatility:,.0%}"
