"""The measures by their plain definitions, and a seeded generator of mandates on scenarios."""

import math
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

import riskbudget as rb
from tests.support.cases import STORED, Case, random_case

STORED_SCENARIOS = STORED.with_name("scenarios")

OF_LOSSES = ("cvar", "evar", "worst_loss", "semi_deviation", "mean_absolute_deviation", "gini")
OF_DRAWDOWNS = ("cdar", "edar", "max_drawdown", "average_drawdown", "ulcer")
MEASURES = (*OF_LOSSES, *OF_DRAWDOWNS)


def _tail_mean(losses, p, tail):
    """Rockafellar and Uryasev's minimum, which is at one of the losses."""
    return (losses + np.maximum(losses - losses[:, None], 0) @ p / tail).min()


def _entropic(losses, p, tail):
    spread, worst = np.ptp(losses), losses.max()

    def bound(power):
        z = spread * math.exp(power)
        return z * (logsumexp((losses - worst) / z, b=p) - math.log(tail))

    if not spread:
        return worst
    return worst + min(minimize_scalar(bound, bounds=(-30, 8), options={"xatol": 1e-10}).fun, 0)


def plain(measure, returns, confidence=0.95, probabilities=None):
    """The measure of one portfolio's returns."""
    p = np.ones(len(returns)) if probabilities is None else np.asarray(probabilities)
    r, p, tail = returns[p > 0], p[p > 0] / p.sum(), 1 - confidence
    wealth = np.r_[0, np.cumsum(r)]
    drawdowns, pairs = (np.maximum.accumulate(wealth) - wealth)[1:], 1 - p @ p
    return {
        "cvar": lambda: _tail_mean(-r, p, tail),
        "evar": lambda: _entropic(-r, p, tail),
        "worst_loss": lambda: -r.min(),
        "semi_deviation": lambda: math.sqrt(p @ np.minimum(r - p @ r, 0) ** 2 / pairs),
        "mean_absolute_deviation": lambda: p @ np.abs(r - p @ r),
        "gini": lambda: p @ np.abs(r - r[:, None]) @ p / pairs,
        "cdar": lambda: _tail_mean(drawdowns, p, tail),
        "edar": lambda: _entropic(drawdowns, p, tail),
        "max_drawdown": drawdowns.max,
        "average_drawdown": drawdowns.mean,
        "ulcer": lambda: math.sqrt(p @ drawdowns**2),
    }[measure]()


def matrix_of(risk):
    if not isinstance(risk, rb.FactorModel):
        return risk
    return risk.loadings @ risk.factor_cov @ risk.loadings.T + np.diag(risk.specific_variance)


def risk_of(risk, x):
    """What a `RiskLimit` caps, at any weights."""
    if isinstance(risk, rb.Scenarios):
        return plain(risk.measure, risk.returns @ x, risk.confidence)
    return math.sqrt(x @ matrix_of(risk) @ x)


def conic(measure, r, confidence=0.95, probabilities=None):
    """The measure of CVXPY's expression for the returns, and the constraints that define it."""
    count, tail = r.size, 1 - confidence
    p = np.full(count, 1 / count) if probabilities is None else probabilities / probabilities.sum()
    losses, pairs, limits = -r, 1 - p @ p, []
    if measure in OF_DRAWDOWNS:
        losses = cp.Variable(count, nonneg=True)
        limits = [losses[0] >= -r[0], losses[1:] >= losses[:-1] - r[1:]]
    level, z, u = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(count)
    if measure in ("evar", "edar"):
        limits += [cp.ExpCone(losses - level, z * np.ones(count), u), p @ u <= z]
    first, second = np.triu_indices(count if measure == "gini" else 2, 1)
    risks = {
        ("cvar", "cdar"): lambda: level + p @ cp.pos(losses - level) / tail,
        ("evar", "edar"): lambda: level - z * math.log(tail),
        ("worst_loss", "max_drawdown"): lambda: cp.max(losses[p > 0]),
        ("semi_deviation",): lambda: cp.norm(cp.multiply(np.sqrt(p / pairs), cp.neg(r - p @ r))),
        ("mean_absolute_deviation",): lambda: p @ cp.abs(r - p @ r),
        ("gini",): lambda: 2 * p[first] * p[second] / pairs @ cp.abs(r[first] - r[second]),
        ("average_drawdown",): lambda: p @ losses,
        ("ulcer",): lambda: cp.norm(losses) / math.sqrt(count),
    }
    return next(risk() for names, risk in risks.items() if measure in names), limits


def skewed_returns(count, n, seed=0):
    """Daily returns with a market, fat tails, and rare falls in every third asset."""
    rng = np.random.default_rng(seed)
    market = rng.standard_t(4, (count, 1)) * rng.uniform(0.3, 1.2, n)
    falls = (
        (rng.random((count, n)) < 0.03) * (np.arange(n) % 3 == 0) * rng.exponential(4, (count, n))
    )
    return 0.007 * (market + rng.standard_t(5, (count, n)) - falls + 0.05) * rng.uniform(0.5, 2, n)


@dataclass(frozen=True, kw_only=True)
class ScenarioCase(Case):
    """Its `cov` is only what the scenarios were drawn from."""

    scenarios: rb.Scenarios

    @classmethod
    def load(cls, name):
        with np.load(STORED_SCENARIOS / f"{name}.npz") as file:
            fields = dict(file)
        given = rb.Scenarios(
            fields.pop("scenarios"),
            str(fields.pop("measure")),
            confidence=float(fields.pop("confidence")),
            probabilities=fields.pop("probabilities", None),
        )
        return cls.unpacked(fields | {"scenarios": given})

    def save(self, name):
        given = {key: value for key, value in vars(self.scenarios).items() if value is not None}
        given["scenarios"] = given.pop("returns")
        np.savez_compressed(STORED_SCENARIOS / name, **self.packed() | given)

    def risk(self, x):
        given = self.scenarios
        measured = plain(given.measure, given.returns @ x, given.confidence, given.probabilities)
        return self.c * measured - self.returns @ x

    def volatility(self, x):
        given = self.scenarios
        return math.sqrt(np.cov(given.returns @ x, aweights=given.probabilities))

    def own_risks(self):
        """Long or short, whichever is more, since a drift can cancel one of them."""
        return np.array([max(self.risk(x), self.risk(-x)) for x in np.eye(len(self.cov))])

    def solve(self, cov=None, **arguments):
        return super().solve(self.scenarios, **arguments)


def random_scenario_case(seed, *, measure=None, count=None, **arguments):
    """The limits of `random_case`, on fat-tailed draws from its Σ. Some have ties, or cash."""
    case, rng = random_case(seed, **arguments), np.random.default_rng([seed, 1])
    measure = measure or str(rng.choice(MEASURES))
    count = count or round(10 ** rng.uniform(1.3, 3))
    values, vectors = np.linalg.eigh(case.cov / np.outer(*2 * [np.sqrt(np.diag(case.cov))]))
    draws = rng.normal(size=(count, len(values))) * np.sqrt(np.maximum(values, 0)) @ vectors.T
    draws /= np.sqrt(rng.chisquare(4, (count, 1)) / 4)
    draws += rng.choice([0, 0.03]) * rng.normal(1, 1, len(values))
    if rng.random() < 0.1:
        draws = draws.round()
    probabilities = None
    if measure in OF_LOSSES and rng.random() < 0.4:
        probabilities = 10 ** -rng.uniform(0, rng.choice([1, 4, 12]), count)
        probabilities[10:][rng.random(count - 10) < rng.choice([0, 0.5])] = 0.0
    possible = count if probabilities is None else np.count_nonzero(probabilities)
    confidence = min(rng.choice([0.5, 0.9, 0.95, 0.99]), 1 - 1 / possible)
    returns = np.asarray(draws * np.sqrt(np.diag(case.cov)) / 16, order=rng.choice(["C", "F"]))
    if rng.random() < 0.1:
        returns[:, -1] = rng.choice([0.0, 1e-4])
    scenarios = rb.Scenarios(returns, measure, confidence=confidence, probabilities=probabilities)
    return ScenarioCase(**vars(replace(case, returns=case.returns / 50)), scenarios=scenarios)
