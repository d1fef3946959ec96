"""Limits on weighted sums of the weights.

A row that speaks of one asset is folded into that asset's bounds, where it costs nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.reductions import some
from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._problem.limits.inequality import Inequality, Within, figure
from riskbudget._problem.limits.percent import WHOLE, looks_typed
from riskbudget._problem.limits.rows import Rows, take_rows
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Shape, Unclaimed
from riskbudget._problem.risk_model import RiskModel

# Up to here, a cap on a sum may be a loose one, or one on an exposure such as beta.
_LOOSE_SUM = 2.0


@dataclass(frozen=True, eq=False)
class RowBlock(Shape):
    """The rows of one `Linear` or one rule.

    Attributes:
        names: The name of each row.
        in_percent: Whether its rule speaks in percent; None where no text tells.
        warning: What the user is to be told where its rule may have been meant in another way.
        within: The width that its rule sets, if it has one.
    """

    names: list[str]
    rows: Rows
    in_percent: bool | None = None
    warning: RiskBudgetWarning | None = None
    within: Within | None = None

    @property
    def row_count(self) -> int:
        return len(self.names)

    def among(self, present: Mask) -> Self:
        """The rows are scaled afresh, as their largest coefficients may have gone."""
        starts, assets, values, lower, upper, scale = self.rows
        kept = present[assets].nonzero()[0]
        places, values = present.cumsum(dtype=np.intp) - 1, values * scale.repeat(np.diff(starts))
        entries = kept.searchsorted(starts), places[assets[kept]], values[kept]
        return replace(self, rows=Rows.of(*entries, lower * scale, upper * scale))

    def fold_into(self, parts: Parts) -> None:
        rows = self.rows
        if np.count_nonzero(rows.upper) + np.count_nonzero(rows.lower) < 2 * len(rows.lower):
            _cap_at_zero(rows, parts.upper)
        if some(single := _single_rows(rows)):
            assets, _, floors, caps = _single_bounds(rows, single)
            np.maximum.at(parts.lower, assets, floors)
            np.minimum.at(parts.upper, assets, caps)
            rows = take_rows(rows, (~single).nonzero()[0])
        parts.blocks.append(rows)

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        return Levels(self.names, (self.rows.scale * self.rows.levels(x)).tolist(), *self._stated)

    @cached_property
    def _stated(self) -> tuple[list[float], list[float], list[bool]]:
        """The sides in the user's units, and `_on_weights`. A backtest asks at every date."""
        lower, upper, scale = self.rows[3:]
        return (scale * lower).tolist(), (scale * upper).tolist(), self._on_weights().tolist()

    def claim(self, unclaimed: Unclaimed) -> Sequence[float]:
        single = _single_rows(self.rows)
        count = len(single) - np.count_nonzero(single)
        multipliers, unclaimed.rows = unclaimed.rows[:count], unclaimed.rows[count:]
        if count < len(single):
            multipliers, own = np.zeros(len(single)), multipliers
            multipliers[~single] = own
            multipliers[single] = _claim_bounds(self.rows, single, unclaimed)
        return (multipliers / self.rows.scale + 0.0).tolist()

    def inequalities(self, assets: AssetNames, signs: Floats) -> Iterator[Inequality]:
        rows = self.rows
        for k, (name, is_percent) in enumerate(zip(self.names, self._on_weights(), strict=True)):
            entries = slice(rows.starts[k], rows.starts[k + 1])
            row, unit = (rows.assets[entries], rows.values[entries]), float(rows.scale[k])
            is_rule = any(word in name for word in ("<", ">", "=", "≤", "≥", " within "))
            for sign, relation, bound in ((-1, ">=", rows.lower[k]), (1, "<=", rows.upper[k])):
                if math.isfinite(bound):
                    level = unit * bound
                    side = name if is_rule else f"{name} {relation} {figure(level, is_percent)}"
                    yield Inequality(
                        side, sign, level, row, unit=unit, is_percent=is_percent, within=self.within
                    )

    def rule_warnings(self) -> Iterable[RiskBudgetWarning]:
        return () if self.warning is None else (self.warning,)

    def percent_figures(self, assets: AssetNames) -> Iterator[tuple[str, float]]:
        """Only a row that adds and subtracts whole weights is known to be in their units."""
        rows = self.rows
        if not any(
            _LOOSE_SUM < abs(side) < WHOLE for side in rows.upper.tolist() + rows.lower.tolist()
        ):
            return
        for name, side, sign in (("cap", rows.upper, 1.0), ("floor", rows.lower, -1.0)):
            sizes = sign * side
            if not some(suspects := (sizes > _LOOSE_SUM) & (sizes < WHOLE)):
                continue
            suspects &= looks_typed(sizes) & rows.on_weights() & self._on_weights()
            for row in np.flatnonzero(suspects).tolist():
                if some(sign * rows.values[rows.starts[row] : rows.starts[row + 1]] > 0.0):
                    yield f"The {name} of {self.names[row]!r}", side[row]

    def _on_weights(self) -> Mask:
        """Whether each row is shown in percent: as its rule tells, or else by its coefficients."""
        if self.in_percent is None:
            return self.rows.on_weights()
        return np.full(len(self.names), self.in_percent)


def _cap_at_zero(rows: Rows, upper: Floats) -> None:
    """Cap each asset of a row that no positive weight can meet, such as "Energy <= 0"."""
    for sign, side in ((1.0, rows.upper), (-1.0, rows.lower)):
        for row in np.flatnonzero(side == 0.0):
            entries = slice(rows.starts[row], rows.starts[row + 1])
            if (sign * rows.values[entries] > 0.0).all():
                members = rows.assets[entries]
                upper[members] = np.minimum(upper[members], 0.0)


def _single_rows(rows: Rows) -> Mask:
    """Which rows speak of one asset only."""
    return rows.starts[1:] - rows.starts[:-1] == 1


def _single_bounds(rows: Rows, single: Mask) -> tuple[Indices, Floats, Floats, Floats]:
    """The asset and the coefficient of each single row, and the floor and the cap that it sets."""
    entries = rows.starts[:-1][single]
    lower, upper, values = rows.lower[single], rows.upper[single], rows.values[entries]
    positive = values > 0.0
    floors, caps = np.where(positive, lower, -upper), np.where(positive, upper, -lower)
    return rows.assets[entries], values, floors, caps


def _claim_bounds(rows: Rows, single: Mask, unclaimed: Unclaimed) -> list[float]:
    """The multiplier of each single row, which is that of the asset's bound if the row set it."""
    bounds, taken = unclaimed.bounds, []
    for i, coefficient, floor, cap in zip(*_single_bounds(rows, single), strict=True):
        is_tightest = floor >= unclaimed.lower[i] if bounds[i] > 0.0 else cap <= unclaimed.upper[i]
        taken.append(-coefficient * bounds[i] if is_tightest else 0.0)
        if is_tightest:
            bounds[i] = 0.0
    return taken
