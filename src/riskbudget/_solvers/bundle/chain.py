"""The cuts of a smooth measure at its center: the gradient, or for drawdowns a chain of slopes.

A drawdown has a kink wherever two peaks tie. Each link of the chain is one choice of the peaks'
dates, and is nowhere earlier than the link before it. The earlier and the later of two choices
together give at least as much risk as the two did, so the best mix of choices is always a chain.
"""

from __future__ import annotations

import numpy as np

from riskbudget._base.types import Floats, Indices
from riskbudget._problem.scenario_risk import Evaluation, ScenarioRisk

# A link is added if it gains at least this share of what the best new one gains.
_WORTHWHILE = 0.03


class Chain:
    """The links all weigh the drawdowns as the center does.

    Attributes:
        slopes: A cut for each link.
        multipliers: The last multiplier of each cut.
    """

    def __init__(self, risk: ScenarioRisk, center: Evaluation) -> None:
        self._risk, self.center, self.multipliers = risk, center, np.zeros(1)
        self._ends, self.slopes = center.spells.ends[None], center.tangent.slope[None]

    def mixed_slopes(self, trial: Evaluation, multipliers: Floats) -> tuple[Floats, Floats]:
        """Take the multipliers, and give their mix of the links at the center and at the trial."""
        self.multipliers = multipliers.copy()
        later, ends = trial.spells
        if not len(ends):
            return self.slopes[0], trial.tangent.slope
        active = self._active
        shares = multipliers[active] / multipliers.sum() if len(active) > 1 else np.ones(1)
        before = np.einsum("j,ji->i", shares, self.slopes[active])
        if self._weighs_as(trial):
            return before, before
        moved = np.einsum("j,jt->t", shares, later[self._ends[active]] - later[ends])
        return before, trial.tangent.slope + self._risk.gains(moved)

    def update(self, center: Evaluation, trial: Evaluation, least: float) -> None:
        """Move to the center, drop idle links, and add any that gain a share of `least` risk."""
        later, peaks = center.spells
        if not len(peaks):
            self.center, self.slopes = center, center.tangent.slope[None]
            return
        active = self._active
        ends = _interleaved(self._ends[active], trial.spells.ends)
        levels = -np.einsum("jt,t->j", trial.spells.later[ends], trial.losses)
        old = levels[1::2]
        gains = levels[::2] - np.maximum(np.append(old[0], old), np.append(old, old[-1]))
        is_kept = np.ones(len(ends), bool)
        is_kept[::2] = gains > max(_WORTHWHILE * gains.max(), least / len(gains))
        kept = np.flatnonzero(is_kept)
        is_old, ends = kept % 2 == 1, ends[kept]
        # The row of each link that is old, and of a neighbour for each that is new.
        rows = active[np.maximum(kept - 1, 0) // 2]
        slopes, slope = self.slopes[rows], center.tangent.slope
        # Each slope is found from the one before, which differs from it on only a few dates.
        for j in np.flatnonzero(~(is_old & self._weighs_as(center))):
            if j:
                slope, peaks = slopes[j - 1], ends[j - 1]
            np.add(slope, self._risk.gains(later[ends[j]] - later[peaks]), out=slopes[j])
        self.center, self._ends, self.slopes = center, ends, slopes
        self.multipliers = self.multipliers[rows] * is_old

    @property
    def _active(self) -> Indices:
        """The links that have a multiplier, or the first if none has."""
        return np.flatnonzero(self.multipliers) if self.multipliers.any() else np.zeros(1, np.intp)

    def _weighs_as(self, other: Evaluation) -> bool:
        return np.array_equal(other.spells.later, self.center.spells.later)


def _interleaved(links: Indices, ends: Indices) -> Indices:
    """The links, with these peaks between each two, held to the dates that those two span."""
    both = np.empty((2 * len(links) + 1, len(ends)), np.intp)
    both[1::2], both[-1] = links, ends
    np.minimum(ends, links, out=both[:-1:2])
    np.maximum(both[2::2], links, out=both[2::2])
    return both
