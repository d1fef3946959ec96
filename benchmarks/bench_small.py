"""Small problems, where Python's share of a call is what counts."""

import numpy as np
import pandas as pd

import riskbudget as rb
from riskbudget._studies.bench import timing, universes
from riskbudget._studies.generated import SECTORS, mandates

from .common import _Prepared, grid, setup_cache, unit  # noqa: F401


def ratio(first, second):
    """The median of the first's time over the second's, timed in turn."""
    first(), second()
    return float(
        np.median([timing.elapsed(first, 20) / timing.elapsed(second, 20) for _ in range(15)])
    )


def labelled(cov):
    names = [f"S{position}" for position in range(len(cov))]
    return pd.DataFrame(cov, names, names)


class OneCall(_Prepared):
    """No limits."""

    param_names = ("assets",)
    params = grid((10, 30, 100, 300))

    def prepare(self, n):
        self.cov = universes.generated("easy", n).cov
        rb.solve(self.cov)

    def time_solve(self, _):
        rb.solve(self.cov)

    @unit("times arrays")
    def track_labelled(self, _):
        frame = labelled(self.cov)
        return ratio(lambda: rb.solve(frame), lambda: rb.solve(self.cov))


class Stack(_Prepared):
    """250 matrices with no limits."""

    param_names = ("assets",)
    params = grid((10, 30, 100))

    def prepare(self, n):
        self.covs = np.array([universes.generated("easy", n, seed).cov for seed in range(250)])
        rb.solve_stack(self.covs)
        timing.settle()

    def time_solve_stack(self, _):
        rb.solve_stack(self.covs)


class Sectors(_Prepared):
    """Scale-free, under caps and sector bands."""

    param_names = ("assets",)
    params = grid((100, 500))

    def prepare(self, n):
        self.universe = universes.generated("easy", n)
        self.arguments = mandates(self.universe)["scale-free"]
        self.time_solve(n)

    def time_solve(self, _):
        rb.solve(self.universe.cov, **self.arguments)

    @unit("times arrays")
    def track_text_rules(self, n):
        """The same limits as rules, on a labelled Σ and a table of attributes."""
        universe, frame = self.universe, labelled(self.universe.cov)
        sectors = np.array(list(SECTORS))[universe.sector]
        facts = pd.DataFrame({"sector": sectors, "size": universe.market_cap}, frame.index)
        rules = ["each sector within 1% of size", f"each asset <= {300 / n}%"]
        rows = 1.0 * (universe.sector == np.arange(len(SECTORS))[:, None])
        index = rows @ universe.benchmark
        limits = [rb.Linear(rows, index - 0.01, index + 0.01), rb.Bounds(upper=3 / n)]
        return ratio(
            lambda: rb.solve(frame, constraints=rules, attributes=facts, formulation="scale_free"),
            lambda: rb.solve(universe.cov, constraints=limits, formulation="scale_free"),
        )
