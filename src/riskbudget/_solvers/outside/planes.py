"""The cuts of one limit, which a model takes as rows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats
from riskbudget._problem.limits.rows import Rows

#: On a round boundary, a new cut replaces those within this angle of it. Their order is lost in the
#: tolerance of the model, which would then share the multiplier among them for ever.
PARALLEL = 1e-3

# A cut is dropped after this many iterations with no multiplier.
_MOST_IDLE = 20


@dataclass(eq=False)
class _Cut:
    """normal'y ≤ level."""

    normal: Floats
    level: float
    multiplier: float = 0.0
    idle: int = 0


class CutRows:
    """The cuts so far. Their rows are held `strictness` times more exactly than others."""

    def __init__(self, n: int, strictness: float = 1.0) -> None:
        self._n, self._strictness, self._cuts = n, strictness, list[_Cut]()

    def __len__(self) -> int:
        return len(self._cuts)

    @property
    def multipliers(self) -> list[float]:
        return [cut.multiplier for cut in self._cuts]

    def rows(self) -> Rows:
        count, n = len(self), self._n
        return Rows(
            n * np.arange(count + 1),
            np.tile(np.arange(n), count),
            np.array([cut.normal for cut in self._cuts]).reshape(-1),
            np.full(count, -math.inf),
            np.array([cut.level for cut in self._cuts], np.float64),
            np.full(count, self._strictness),
        )

    def _take(self, multipliers: Floats) -> Floats:
        """Note the model's multipliers, drop idle cuts, and return the normal that they claim."""
        claimed = np.zeros(self._n)
        for cut, multiplier in zip(self._cuts, multipliers, strict=True):
            cut.multiplier, cut.idle = multiplier, 0 if multiplier else cut.idle + 1
            claimed += multiplier * cut.normal
        self._cuts = [cut for cut in self._cuts if cut.idle <= _MOST_IDLE]
        return claimed

    def _add(self, normal: Floats, level: float, angle: float) -> bool:
        """Add a cut in the place of any within this angle of it. Returns whether there was none."""
        near = angle * norm(normal, 2)
        twins = [cut for cut in self._cuts if norm(cut.normal - normal, 2) < near]
        new = _Cut(normal, level, sum(cut.multiplier for cut in twins))
        self._cuts = [*(cut for cut in self._cuts if cut not in twins), new]
        return not twins
