"""Mandates of demanding shapes: many rows, dense rows, short positions, no λ, and a benchmark."""

import numpy as np
from scipy import sparse

import riskbudget as rb
from riskbudget._studies.bench import universes
from riskbudget._studies.generated import mandates, universe_of

from . import markets
from .common import QUICK, _Solve, grid, setup_cache  # noqa: F401


def with_issuers(universe, count):
    """Sector limits, and issuers that may each hold 1.2 times their share of the listings."""
    n, arguments = universe.count, mandates(universe)["scale-free"]
    issuer = np.random.default_rng(0).permutation(n) % count
    rows = sparse.csr_array((np.ones(n), (issuer, np.arange(n))))
    caps = rb.Linear(rows, upper=1.2 * np.bincount(issuer) / n)
    _, bands = arguments["constraints"]
    wider = rb.Linear(bands.A, bands.lower - 0.05, bands.upper + 0.05)
    return arguments | {"constraints": [wider, caps]}


def with_exposures(universe, count):
    rows = np.random.default_rng(0).normal(size=(count, universe.count))
    neutral = rows @ universe.benchmark
    bands = rb.Linear(rows, neutral - 0.02, neutral + 0.02)
    return {"constraints": bands, "formulation": "scale_free"}


def with_tracking_error(universe, limit):
    near = rb.TrackingError(universe.benchmark, limit)
    return {"constraints": near, "formulation": "scale_free"}


def with_costs(universe):
    points = np.random.default_rng(0).uniform(5, 40, universe.count)
    return {"costs": rb.Costs(universe.current, points), "formulation": "scale_free"}


def with_cvar(share):
    """A cap at a share of the CVaR of equal weights."""
    returns = np.ascontiguousarray(markets.stocks()[0].pct_change().iloc[1:])
    scenarios, n = rb.Scenarios(returns), returns.shape[1]
    cap = rb.RiskLimit(scenarios, share * rb.decompose(scenarios, 1 / n).risk)
    return {"constraints": [rb.Bounds(upper=3 / n), cap], "formulation": "scale_free"}


def with_second_covariance(share):
    """A cap at a share of the volatility of equal weights, over the last year alone."""
    returns = markets.stocks()[0].pct_change().tail(252).to_numpy()
    cap = rb.RiskLimit(np.cov(returns.T), share * returns.mean(axis=1).std())
    return {
        "constraints": [rb.Bounds(upper=3 / returns.shape[1]), cap],
        "formulation": "scale_free",
    }


SHAPES = {
    "1,000 issuers": lambda universe: with_issuers(universe, round(universe.count / 3.01)),
    "2,000 issuers": lambda universe: with_issuers(universe, round(universe.count / 1.505)),
    "80 exposures": lambda universe: with_exposures(universe, 80),
    "half short": lambda universe: {
        "signs": np.random.default_rng(0).choice([-1, 1], universe.count)
    },
    "falling back": lambda universe: mandates(universe)["turnover"],
    "tracking error": lambda universe: with_tracking_error(universe, 0.02 / 252**0.5),
    "levered": lambda universe: {
        "constraints": rb.Bounds(upper=3 / universe.count),
        "formulation": "levered",
        "target_volatility": 0.012,
    },
    "costs": with_costs,
    "cap on CVaR": lambda _: with_cvar(0.65),
    "second covariance": lambda _: with_second_covariance(0.65),
}


class Shapes(_Solve):
    """3,010 stocks. Only the real ones have the hedges that leave their turnover limit no λ."""

    param_names = ("shape",)
    params = grid(SHAPES)

    def prepare(self, shape):
        cov = np.cov(markets.stocks()[0].pct_change().iloc[1:].to_numpy().T)
        if shape != "falling back":
            # Half short, a singular Σ would leave a portfolio with no risk.
            cov = 0.9 * cov + 0.1 * np.diag(cov.diagonal())
        self.warm_up(cov, **SHAPES[shape](universe_of(cov)))


class Tracking(_Solve):
    """A tracking error of 2%, on 50 factors."""

    param_names = ("assets",)
    params = grid((1000, 100_000))

    def prepare(self, n):
        universe = universes.generated("factor", n)
        self.warm_up(universe.cov, **with_tracking_error(universe, 0.02))


class FactorBudgets(_Solve):
    """Equal budgets on ten of 50 factors."""

    param_names = ("assets", "importance")
    params = grid((1000, 100_000), (0.5, 1.0))

    def prepare(self, n, importance):
        budgets = dict.fromkeys(range(12, 22), 1.0)
        model = universes.generated("factor", n).cov
        self.warm_up(model, factor_budgets=budgets, factor_importance=importance)


class Issuers(_Solve):
    """Five listings an issuer, on 50 factors. Time and memory should grow as the issuers do."""

    param_names = ("issuers",)
    params = grid((200 if QUICK else 5000, 20_000, 80_000))

    def prepare(self, count):
        universe = universes.generated("factor", 5 * count)
        self.warm_up(universe.cov, **with_issuers(universe, count))
