"""The measures of risk on scenarios.

Each is convex and proportional to the portfolio, so it is R = q'·losses for some weights q of the
scenarios, a subgradient. A measure is the function that gives q, from the losses, their
probabilities p, which are all above 0, and the probability of the tail.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from riskbudget._base.types import EPSILON, Floats, Indices, MeasureName

Weighing: TypeAlias = Callable[[Floats, Floats, float], Floats]

# The entropic tilt is bracketed in steps of this factor, up to where it tells rounding apart.
_TILT_STEP, _MOST_TILT = 16.0, 1e3 / EPSILON


def worst(losses: Floats, p: Floats, tail: float) -> Floats:
    q = np.zeros(len(losses))
    q[losses.argmax()] = 1.0
    return q


def mean(losses: Floats, p: Floats, tail: float) -> Floats:
    return p


def tail_mean(losses: Floats, p: Floats, tail: float) -> Floats:
    # No more scenarios than these can be in the tail, so the others need no sorting.
    most = math.ceil(tail / max(p.min(), tail / len(p)))
    first = max(len(p) - most, 0)
    order = np.argpartition(losses, first)[first:]
    order = order[np.argsort(-losses[order])]
    q, shares = np.zeros(len(losses)), p[order]
    q[order] = np.clip(tail - (shares.cumsum() - shares), 0.0, shares) / tail
    return q


def entropic(losses: Floats, p: Floats, tail: float) -> Floats:
    """p tilted towards the losses, until its relative entropy to p is −ln(tail)."""
    from scipy.optimize import brentq

    gaps = (losses - losses.max()) / (np.ptp(losses) or 1.0)

    def excess_entropy(tilt: float) -> float:
        masses = p * np.exp(tilt * gaps)
        return tilt * _total(masses, gaps) / masses.sum() - math.log(masses.sum() / tail)

    tilt = 1.0
    while (is_short := excess_entropy(tilt) < 0.0) and tilt < _MOST_TILT:
        tilt *= _TILT_STEP
    # Where the worst loss alone is as likely as the tail, no tilt is too much.
    if not is_short:
        tilt = brentq(excess_entropy, tilt / _TILT_STEP if tilt > 1.0 else 0.0, tilt, xtol=1e-300)
    masses = p * np.exp(tilt * gaps)
    return masses / masses.sum()


def root_mean_square(losses: Floats, p: Floats, tail: float) -> Floats:
    return p * losses / (math.sqrt(_total(p * losses, losses)) or 1.0)


def semi_deviation(losses: Floats, p: Floats, tail: float) -> Floats:
    q = root_mean_square(np.maximum(losses - _total(p, losses), 0.0), p, tail)
    return (q - q.sum() * p) / math.sqrt(distinct_pairs(p))


def mean_absolute_deviation(losses: Floats, p: Floats, tail: float) -> Floats:
    q = p * np.sign(losses - _total(p, losses))
    return q - q.sum() * p


def gini(losses: Floats, p: Floats, tail: float) -> Floats:
    order, q = np.argsort(losses), np.empty(len(losses))
    shares = p[order]
    below, above = shares.cumsum(), shares[::-1].cumsum()[::-1]
    q[order] = 2.0 * shares * (below - above) / distinct_pairs(p)
    return q


class Spells(NamedTuple):
    """A subgradient of a measure of drawdowns, in two parts that can be varied apart.

    A loss counts in each drawdown from its own date up to the next peak. Any other `ends` that
    never fall, and are never before their own dates, give weights that do not overstate the risk.

    Attributes:
        later: The total weight of the drawdowns from each date on, and then 0.
        ends: The next peak from each date on.
    """

    later: Floats
    ends: Indices

    @classmethod
    def of(cls, drawdowns: Floats, weights: Floats) -> Spells:
        later, count = np.append(weights[::-1].cumsum()[::-1], 0.0), len(drawdowns)
        peaks = np.where(drawdowns > 0.0, count, np.arange(count))
        return cls(later, np.minimum.accumulate(peaks[::-1])[::-1])

    @property
    def weights(self) -> Floats:
        """The weights q of the losses."""
        return self.later[:-1] - self.later[self.ends]


def drawdowns_of(losses: Floats) -> Floats:
    """The sum of the losses since the last peak, at each date."""
    lost = losses.cumsum()
    return lost - np.minimum.accumulate(np.minimum(lost, 0.0))


def of_drawdowns(weigh: Weighing) -> Weighing:
    """Apply a measure to the drawdowns."""

    def weigh_drawdowns(losses: Floats, p: Floats, tail: float) -> Floats:
        drawdowns = drawdowns_of(losses)
        return Spells.of(drawdowns, weigh(drawdowns, p, tail)).weights

    return weigh_drawdowns


def spread(losses: Floats, q: Floats) -> float:
    """The deviation of the losses that a measure weighs. A smooth one has a kink where they tie."""
    sizes = np.abs(q)
    if not (total := sizes.sum()):
        return 0.0
    return math.sqrt(_total(sizes, (losses - _total(sizes, losses) / total) ** 2) / total)


def distinct_pairs(p: Floats) -> float:
    """The chance that two draws differ. For T equal scenarios, that is (T − 1)/T."""
    return 2.0 * _total(p[1:], p[:-1].cumsum())


def _total(weights: Floats, values: Floats) -> float:
    # BLAS would wake its threads, to spin beside the products with the scenarios.
    return float(np.einsum("i,i", weights, values))


class BuiltIn(NamedTuple):
    """A measure that `Scenarios` takes by name.

    Attributes:
        outer: The measure of the losses; or, for a path, of their drawdowns.
        has_tail: Whether the confidence has a meaning for it.
        is_of_path: Whether the scenarios are dates in order, which have no probabilities.
    """

    title: str
    outer: Weighing
    has_tail: bool = False
    is_of_path: bool = False

    @property
    def weigh(self) -> Weighing:
        return of_drawdowns(self.outer) if self.is_of_path else self.outer

    @property
    def is_smooth(self) -> bool:
        """Whether the outer measure has a gradient at most answers."""
        return self.outer in (mean, entropic, root_mean_square, semi_deviation)


MEASURES: dict[MeasureName, BuiltIn] = {
    "cvar": BuiltIn("CVaR", tail_mean, has_tail=True),
    "evar": BuiltIn("EVaR", entropic, has_tail=True),
    "worst_loss": BuiltIn("worst loss", worst),
    "semi_deviation": BuiltIn("semi-deviation", semi_deviation),
    "mean_absolute_deviation": BuiltIn("mean absolute deviation", mean_absolute_deviation),
    "gini": BuiltIn("Gini mean difference", gini),
    "cdar": BuiltIn("CDaR", tail_mean, has_tail=True, is_of_path=True),
    "edar": BuiltIn("EDaR", entropic, has_tail=True, is_of_path=True),
    "max_drawdown": BuiltIn("maximum drawdown", worst, is_of_path=True),
    "average_drawdown": BuiltIn("average drawdown", mean, is_of_path=True),
    "ulcer": BuiltIn("ulcer index", root_mean_square, is_of_path=True),
}


#: What else a measure is called in the trade.
_ALIASES: dict[str, MeasureName] = {
    "ES": "cvar",
    "expected shortfall": "cvar",
    "MAD": "mean_absolute_deviation",
    "MDD": "max_drawdown",
}


def measure_called(words: object) -> MeasureName | None:
    """The measure of this name, title or alias, in any case and with any spaces or dashes."""

    def letters(text: object) -> str:
        return re.sub(r"[\s_-]", "", str(text).lower())

    spellings = _ALIASES | {text: n for n, each in MEASURES.items() for text in (n, each.title)}
    return {letters(text): name for text, name in spellings.items()}.get(letters(words))


NO_VALUE_AT_RISK = "Value at risk is not convex. The nearest is cvar, the mean loss beyond it."


def is_value_at_risk(name: object) -> bool:
    return "".join(filter(str.isalpha, str(name).lower())) in ("var", "valueatrisk")


def title_of(measure: str, confidence: float | None) -> str:
    """A measure as reports and messages name it, such as "95% CVaR"."""
    title = next((each.title for name, each in MEASURES.items() if name == measure), measure)
    return title if confidence is None else f"{100 * confidence:.6g}% {title}"


def has_tail(measure: object) -> bool:
    """Whether it is the name of a measure that takes a confidence."""
    return any(each.has_tail for name, each in MEASURES.items() if name == measure)
