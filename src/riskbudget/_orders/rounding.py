"""The whole lots that are nearest to a target in tracking error, within the cash and the limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskbudget._base.reductions import greatest
from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._orders.gauges import Gauge, Gauges, Scale, gauges_of
from riskbudget._orders.ladder import Ladder
from riskbudget._orders.search import Search
from riskbudget._problem.limits.costs import TradingCosts
from riskbudget._problem.problem import Problem

# Each round after the first starts from the last, with what that showed of the limits.
_MOST_ROUNDS = 8

# No position is sought above this many times the whole target.
_CEILING = 10.0


class Funding(NamedTuple):
    """What the positions may total, as a share of the capital that is left after their costs.

    Attributes:
        scales: Whether the limits speak of the weights over their total.
    """

    most: float
    costs: TradingCosts | None
    scales: bool

    def gauge(self, n: int) -> Gauge:
        """It is total/most + costs ≤ 1."""
        slopes, costs = np.full(n, 1.0 / self.most), self.costs
        if costs is None:
            return Gauge(slopes, 1.0)
        return Gauge(slopes, 1.0 - costs.closing, rates=costs.rates, center=costs.center)


def round_to_lots(problem: Problem, target: Floats, ladder: Ladder, funding: Funding) -> Floats:
    """The positions in shares. An asset with no target is closed, even if it would hedge.

    The search takes a curved limit by planes that touch it, and gains one in each round that ends
    outside. Each is moved further in than the last, since rounding adds to any risk.
    """
    region, risk, planes = problem.region, problem.risk, list[tuple[Floats, float]]()
    search, shares = Search(risk.as_covariance(), target, ladder), ladder.nearest(target)
    scale = Scale(float(target.sum())) if funding.scales else Scale()
    ceiling = np.where(target > 0.0, _CEILING * target.sum(), 0.0)
    for round_ in range(_MOST_ROUNDS):
        gauges = [funding.gauge(len(target)), *gauges_of(region, scale, ladder.lot_weights)]
        # Where limits speak of shares of the total, holding less of everything must mend nothing.
        gauges += [Gauge(a - b, 0.0) if funding.scales else Gauge(a, b) for a, b in planes]
        lower, upper = scale.sides(region.lower, region.upper)
        ends = ladder.ends(lower, np.minimum(upper, ceiling))
        last, shares = shares, search.run(shares, ends, Gauges(gauges))
        x = shares * ladder.unit
        if funding.scales and (total := float(x.sum())):
            scale = Scale(total, min(scale.doubt + abs(total - scale.size), 0.5 * total))
        if region.breach(x := x / scale.size, risk) <= FEASIBILITY:
            break
        cuts = [cut for shape in region.curved if (cut := shape.cut(x, risk)) is not None]
        if (round_ and np.array_equal(shares, last)) or not (cuts or funding.scales):
            break
        for normal, level in cuts:
            level -= (2.0**round_ - 1.0) * (float(normal @ x) - level)
            size = greatest(np.abs(normal))
            planes.append((normal / size, level / size))
    return shares
