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


def caps_and_floor(cov):
    """Caps, and a floor on the riskiest third of the assets. Both bind."""
    risky = np.diag(cov) >= np.quantile(np.diag(cov), 2 / 3)
    return [rb.Bounds(upper=1.5 / len(cov)), rb.Linear(1.0 * risky, 0.3)]


class LimitedCall(_Prepared):
    """Twelve assets under caps and a floor, or under a cap that does not bind."""

    param_names = ("limits",)
    params = grid(("binding", "loose"))

    def prepare(self, limits):
        self.cov = universes.generated("easy", 12).cov
        self.limits = caps_and_floor(self.cov) if limits == "binding" else rb.Bounds(upper=0.9)
        self.time_solve(limits)

    def time_solve(self, _):
        rb.solve(self.cov, constraints=self.limits, formulation="scale_free")


class LimitedStack(_Prepared):
    """250 samples of one covariance, under caps and a floor."""

    param_names = ("assets", "formulation")
    params = grid((12, 30), ("scale_free", "auto"))

    def prepare(self, n, formulation):
        cov = universes.generated("easy", n).cov
        returns = np.random.default_rng(0).multivariate_normal(np.zeros(n), cov, (250, 252))
        self.covs, self.limits = np.array([np.cov(each.T) for each in returns]), caps_and_floor(cov)
        self.time_solve_stack(n, formulation)
        timing.settle()

    def time_solve_stack(self, _, formulation):
        rb.solve_stack(self.covs, constraints=self.limits, formulation=formulation)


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
