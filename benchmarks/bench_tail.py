"""Whole calls of `solve` on scenarios, by measure and mandate. A pass is one `returns @ x`."""

import numpy as np

import riskbudget as rb
from riskbudget._base.types import MEASURE_NAMES
from riskbudget._studies.bench import universes
from riskbudget._studies.generated import mandates

from .common import _Solve, grid, setup_cache, skip, unit  # noqa: F401

#: Assets by scenarios: two histories, and a simulation.
SIZES = {"100x300": (100, 300), "3000x1260": (3000, 1260), "50x1000000": (50, 1_000_000)}

#: Past this many scenarios, only these measures are timed. The rest would hold up the suite.
LONGEST_HISTORY, SIMULATED = 10_000, ("cvar", "evar", "semi_deviation")


class Tail(_Solve):
    param_names = ("measure", "mandate", "size")
    params = grid(MEASURE_NAMES, ("scale-free", "erc", "sector", "full"), SIZES)

    def prepare(self, measure, mandate, size):
        n, count = SIZES[size]
        if count > LONGEST_HISTORY and measure not in SIMULATED:
            skip(f"{measure} is not timed on simulations")
        universe = universes.with_history("easy", n, days=count)
        self.warm_up(rb.Scenarios(universe.returns, measure), **mandates(universe)[mandate])

    @unit("products")
    def track_products(self, *_):
        return self.result.stats.products


class Hedged(_Solve):
    """Smooth measures with no caps, where a fifth of the assets hedge the rest."""

    param_names = ("measure",)
    params = grid(("semi_deviation", "evar", "edar", "ulcer", "average_drawdown"))

    def prepare(self, measure):
        returns = universes.with_history("easy", 1000, days=1260).returns
        hedged = returns * np.where(np.arange(1000) % 5, 1.0, -1.0)
        self.warm_up(rb.Scenarios(hedged, measure, confidence=0.8))

    track_products = Tail.track_products
