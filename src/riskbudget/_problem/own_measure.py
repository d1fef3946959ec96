"""A measure that the user gives as a function, and the checks that it is one."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from riskbudget._base.checks import as_floats
from riskbudget._base.errors import InputError
from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.risk_model import Tangent
from riskbudget._problem.scenario_risk import Sample, ScenarioRisk

# Each tangent is tested against this many before it.
_REMEMBERED = 50

# The first portfolios tried are the start, each weight times a random factor of about these sizes.
_PROBES = (0.03, 0.3, 1.0)


def checked_weights(function: Callable[[Floats], ArrayLike], losses: Floats) -> Floats:
    """What the function gives for these losses. It may change its argument, or reuse its answer."""
    q = as_floats(function(losses.copy()), "What the measure returns")
    if q.shape != losses.shape:
        raise InputError(
            f"The measure must return a weight for each of the {len(losses):,} losses, so that the"
            f" risk is their weighted sum. It returned shape {q.shape}."
        )
    if not np.isfinite(q).all():
        raise InputError("The measure returned a weight that is NaN or infinite.")
    return q.copy()


class OwnMeasureRisk(ScenarioRisk):
    """The certificate rests on every tangent lying below the risk, so that is tested throughout."""

    def __init__(
        self, sample: Sample, sizes: Floats, tilt: Floats, signs: Floats | None, start: Floats
    ) -> None:
        """A few portfolios are tried at once, as a solver may look at too few to see a fault."""
        super().__init__(sample, sizes, tilt, signs, start)
        self._seen = deque[Tangent](maxlen=_REMEMBERED)
        rng = np.random.default_rng(0)
        for size in _PROBES:
            self.tangent(2.0 * start * rng.lognormal(0.0, size, len(start)))
        self.tangent(start)

    def tangent(self, x: Floats) -> Tangent:
        new = super().tangent(x)
        if not self._seen or self._seen[-1] is not new:
            for old in self._seen:
                self._require_below(old, new)
                self._require_below(new, old)
            self._seen.append(new)
        return new

    def _require_below(self, cut: Tangent, point: Tangent) -> None:
        claimed = dot(cut.slope, point.weights)
        size = dot(np.abs(cut.slope) + np.abs(point.slope), np.abs(point.weights))
        if claimed - point.risk > FEASIBILITY * size:
            raise InputError(
                "The function given as the measure is not convex, or not proportional to the"
                f" portfolio. It gives one portfolio a risk of {point.risk:.9g}, yet the weights"
                f" that it gives the losses of another make that {claimed:.9g}; a subgradient never"
                " overstates. Value at risk is not convex, and variance is not proportional."
            )
