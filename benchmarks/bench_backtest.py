"""Rebalancing through history, and many portfolios at once."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import riskbudget as rb
from riskbudget._studies.bench import timing, universes
from riskbudget._studies.generated import mandates

from . import markets
from .common import QUICK, grid, setup_cache, unit  # noqa: F401

WINDOW = 40 if QUICK else 252


class Monthly:
    """A one-year window, under sector and turnover limits. The aim is 2 times `np.cov` at most."""

    timeout = 600
    number = rounds = repeat = 1
    warmup_time = 0

    def setup(self):
        self.prices, sectors = markets.stocks()
        self.attributes = self.attributes_from(sectors)
        self.result = self.backtest()
        timing.settle()

    def attributes_from(self, sectors):
        return sectors

    def backtest(self):
        return rb.backtest(
            self.prices,
            WINDOW,
            max_turnover=0.10,
            attributes=self.attributes,
            constraints=["each sector <= 15%"],
            formulation="scale_free",
            progress=False,
        )

    def time_backtest(self):
        self.backtest()

    def peakmem_backtest(self):
        self.backtest()

    @unit("times np.cov")
    def track_ratio_to_np_cov(self):
        """The whole backtest over `np.cov` of the same windows."""
        returns = np.ascontiguousarray(self.prices.pct_change())
        ends = self.prices.index.get_indexer(self.result.weights.index) + 1

        def covariances():
            for end in ends:
                np.cov(returns[end - WINDOW : end], rowvar=False)

        return timing.elapsed(self.backtest) / timing.elapsed(covariances)

    @unit("residual")
    def track_residual(self):
        return float(self.result.residual.max())


class Mandate(Monthly):
    """The same under quarterly snapshots, near their index. The aim is 3 times `np.cov` at most."""

    def attributes_from(self, sectors):
        rng = np.random.default_rng(0)
        sizes = rng.lognormal(0, 2, len(sectors)) * self.prices / self.prices.iloc[0]
        # Each quarter another twentieth of the stocks is out of the index.
        snapshots = {
            date: sectors.to_frame().assign(market_cap=row).sample(frac=0.95, random_state=rng)
            for date, row in sizes.iloc[::63].iterrows()
        }
        return pd.concat(snapshots)

    def backtest(self):
        return rb.backtest(
            self.prices,
            WINDOW,
            attributes=self.attributes,
            benchmark="market_cap",
            constraints=["each sector within 2% of benchmark", "tracking error <= 3%"],
            formulation="scale_free",
            progress=False,
        )


class Daily:
    """Twelve funds with no limits, rebalanced at every date."""

    timeout = 300

    def setup(self):
        self.prices = markets.funds()
        self.dates = len(self.backtest().weights)

    def backtest(self):
        return rb.backtest(self.prices, WINDOW, "daily", progress=False)

    @unit("seconds")
    def track_seconds_a_date(self):
        return min(timing.elapsed(self.backtest) for _ in range(3)) / self.dates


class DailyUnderLimits(Daily):
    """The same under caps, and a floor on a third of the funds."""

    max_turnover = None

    def backtest(self):
        return rb.backtest(
            self.prices,
            WINDOW,
            "daily",
            constraints=[rb.Bounds(upper=0.25), rb.Linear(1.0 * (np.arange(12) < 4), 0.3)],
            max_turnover=self.max_turnover,
            formulation="scale_free",
            progress=False,
        )


class DailyUnderTurnover(DailyUnderLimits):
    """The same under a limit on turnover too."""

    max_turnover = 0.02


class OrdersAndClusters:
    """Whole calls on 3,010 stocks, or on fewer in quick mode."""

    timeout = 300
    number = 1
    repeat = (1, 5, 5.0)

    def setup(self):
        prices = markets.stocks()[0].iloc[:, : 200 if QUICK else None]
        self.fund = rb.Mandate(prices=prices, window=WINDOW, formulation="scale_free")
        self.fund.solve()

    def time_orders(self):
        self.fund.orders(nav=25e6, lot_size=100)

    def time_clusters(self):
        self.fund.solve(clusters=10, budgets="each cluster")


class Many:
    """Accounts that share one dense Σ and a mandate, each with its own budgets."""

    params = grid([100, 1000, 3000])
    param_names = ("assets",)
    timeout = 300

    def setup(self, assets):
        universe, rng = universes.generated("easy", assets), np.random.default_rng(0)
        shared = {"cov": universe.cov, **mandates(universe)["full"]}
        count = 4 if QUICK else 64
        self.jobs = [shared | {"budgets": rng.uniform(1, 2, assets)} for _ in range(count)]
        self.solve_on(2)
        timing.settle()

    def solve_on(self, threads):
        with ThreadPoolExecutor(threads) as executor:
            for result in rb.solve_many(self.jobs, executor):
                if isinstance(result, Exception):
                    raise result

    def solve_in_a_loop(self):
        for job in self.jobs:
            rb.solve(**job)

    @unit("times as fast")
    def track_two_threads_over_one(self, _):
        return timing.elapsed(lambda: self.solve_on(1)) / timing.elapsed(lambda: self.solve_on(2))

    @unit("times as fast")
    def track_two_threads_over_a_loop(self, _):
        """A plain loop of `solve` already shares large products among the cores."""
        threaded = timing.elapsed(lambda: self.solve_on(2))
        return timing.elapsed(self.solve_in_a_loop) / threaded
