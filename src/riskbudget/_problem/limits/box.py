"""A floor and a cap on each asset."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar, Self

import numpy as np

from riskbudget._base.reductions import greatest, some
from riskbudget._base.types import ROUNDING, Floats, Mask
from riskbudget._problem.limits.inequality import Inequality, Within, figure
from riskbudget._problem.limits.percent import WHOLE, looks_typed
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Shape
from riskbudget._problem.risk_model import RiskModel

# Caps that could not total 100% get a warning from here up: a multiple of a benchmark stays below.
_PLAINLY_PERCENT = 5.0


@dataclass(frozen=True, eq=False)
class Box(Shape):
    """lower ≤ x ≤ upper. With `is_rule`, its name is the text of the rule that set the bounds."""

    lower: Floats
    upper: Floats
    is_rule: bool = False
    within: Within | None = None

    is_listed: ClassVar[bool] = False

    def among(self, present: Mask) -> Self:
        return replace(self, lower=self.lower[present], upper=self.upper[present])

    def fold_into(self, parts: Parts) -> None:
        np.maximum(parts.lower, self.lower, out=parts.lower)
        np.minimum(parts.upper, self.upper, out=parts.upper)

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        """Each asset that has a floor or a cap gets a level, in signed weights."""
        bounded = np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper))
        values, *sides = (risk.signs * np.array([x, self.lower, self.upper]) + 0.0)[:, bounded]
        lower, upper = np.sort(sides, axis=0).tolist()
        title = self.name.strip() if self.is_rule else "bounds"
        names = [f"{title} [{assets.name(i)}]" for i in bounded.tolist()]
        return Levels(names, values.tolist(), lower, upper, [True] * len(names))

    def holds_back(self, x: Floats, bounds: Floats) -> bool:
        at_floor = (bounds > 0.0) & (self.lower >= x) & (x > 0.0)
        return some(at_floor | (bounds < 0.0) & (self.upper <= x))

    def inequalities(self, assets: AssetNames, signs: Floats) -> Iterator[Inequality]:
        for (sign, bound), flip in product(((-1, self.lower), (1, self.upper)), (1, -1)):
            is_set = bound > 0.0 if sign < 0 else bound < math.inf
            members = np.flatnonzero(is_set & (signs == flip))
            if not len(members):
                continue
            word, side = ("at least", "lower") if sign * flip < 0 else ("at most", "upper")
            everyone = len(members) == len(bound)
            whom = "each asset" if everyone else assets.names(members)
            if np.ptp(bound[members]) == 0.0:
                each = "each of " if len(members) > 1 and not everyone else ""
                name = f"{word} {figure(flip * bound[members[0]], True)} in {each}{whom}"
            else:
                name = f"the {side} bounds on {whom}"
                name += f", which total {figure(flip * bound[members].sum(), True)}"
            kept = np.full(len(bound), sign * math.inf)
            kept[members] = bound[members]
            name = self.name if self.is_rule else name
            yield Inequality(name, sign, kept, flip=flip, within=self.within)

    def percent_figures(self, assets: AssetNames) -> Iterable[tuple[str, float]]:
        caps = self.upper
        # A rule states its units: its own check refuses a bare 60.
        if self.is_rule or not len(caps) or greatest(caps) <= 1.0:
            return ()
        if not some(suspects := (caps > 1.0 + ROUNDING) & (caps < WHOLE)):
            return ()
        # Caps that total 100 by themselves read as percent. Any others must at least look typed.
        if caps[caps < WHOLE].sum() < WHOLE:
            is_capped_throughout = (caps < WHOLE).all()
            suspects &= looks_typed(caps)
            suspects &= caps >= (_PLAINLY_PERCENT if is_capped_throughout else 1.0)
        return [(f"The cap on {assets.name(i)}", caps[i]) for i in suspects.nonzero()[0][:1]]
