"""Whole calls of `solve`: by method and mandate, on a factor model, warm, and as in Table 3."""

import numpy as np

import riskbudget as rb
from riskbudget import estimation
from riskbudget._base.types import METHODS
from riskbudget._studies.bench import table3, timing, universes
from riskbudget._studies.generated import mandates, universe_of

from .common import _Prepared, _Solve, grid, setup_cache, skip, unit  # noqa: F401

MANDATES = ("full", "erc", "box", "sector", "scale-free", "turnover", "sector-country")

#: The mandates of the methods that do not take them all.
TAKES = {"newton": ("erc",), "ccd": ("erc", "box")}

#: Past these sizes a method's dense factorisations or inner solves hold up the whole suite.
MOST_ASSETS = {"newton": 1000, "admm_newton": 300, "admm_bfgs": 1000, "admm_qp": 300}


class Dense(_Solve):
    param_names = ("method", "mandate", "universe", "assets")
    params = grid(
        [each for each in METHODS if each != "bundle"],
        MANDATES,
        ("easy", "hedged"),
        (100, 300, 1000, 5000),
    )

    def prepare(self, method, mandate, kind, n):
        if mandate not in TAKES.get(method, MANDATES) or n > MOST_ASSETS.get(method, n):
            skip(f"{method} is not for this problem")
        universe = universes.generated(kind, n)
        self.warm_up(universe.cov, method=method, **mandates(universe)[mandate])


class Factor(_Solve):
    """50 factors. Passes are the model's own."""

    param_names = ("mandate", "assets")
    params = grid(("full", "erc", "box", "sector", "turnover"), (1000, 100_000, 1_000_000))

    def prepare(self, mandate, n):
        universe = universes.generated("factor", n)
        self.warm_up(universe.cov, **mandates(universe)[mandate])


class NextDay(_Solve):
    """A window of returns moves on by a day. The warm solve starts from yesterday's result."""

    param_names = ("start", "mandate", "universe", "assets")
    params = grid(("warm", "cold"), ("erc", "box", "full"), ("easy", "hedged"), (100, 3000))

    WINDOW = 756

    def prepare(self, start, mandate, kind, n):
        root = np.linalg.cholesky(universes.generated(kind, n).cov / 252)
        returns = np.random.default_rng(0).standard_normal((self.WINDOW + 1, n)) @ root.T
        yesterday, today = map(estimation.ledoit_wolf, (returns[:-1], returns[1:]))
        arguments = mandates(universe_of(yesterday))[mandate]
        previous = rb.solve(yesterday, **arguments) if start == "warm" else None
        self.warm_up(today, start=previous, **arguments)

    @unit("products")
    def track_products(self, *_):
        return self.result.stats.products


class Table3(_Prepared):
    """The paper's five algorithms in three variants: on its example, and on 100 assets."""

    param_names = ("method", "variant", "assets")
    params = grid(table3.PUBLISHED, table3.VARIANTS, (5, 100))
    rounds, repeat, warmup_time = _Solve.rounds, _Solve.repeat, _Solve.warmup_time

    def prepare(self, method, variant, n):
        if variant not in (*table3.PUBLISHED[method], "default"):
            skip("the paper has no such cell")
        cov, constraints = table3.EXAMPLE.cov(), table3.EXAMPLE.constraints()
        if n != len(cov):
            universe = universes.generated("easy", n)
            cov, constraints = universe.cov, mandates(universe)["box"]["constraints"]
        options = table3.VARIANTS[variant]
        self.solve = lambda: rb.solve(cov, constraints=constraints, method=method, options=options)
        timing.settle()
        self.result = self.solve()

    def time_solve(self, *_):
        self.solve()

    @unit("iterations")
    def track_iterations(self, *_):
        return self.result.stats.iterations
