"""Seeded mandates with caps on other risks and budgets on factors, which a conic solver judges."""

import math
from dataclasses import replace

import numpy as np

import riskbudget as rb
from tests.support.cases import random_case, random_model
from tests.support.scenarios import MEASURES, ScenarioCase, risk_of, skewed_returns


def _cap(rng, x, seed):
    """A cap that the portfolio x meets: on a measure, a matrix or a model, and perhaps relative."""
    n, kind = len(x), rng.choice(["scenarios", "scenarios", "matrix", "model"])
    if kind == "scenarios":
        measure = str(rng.choice([each for each in MEASURES if each != "gini"]))
        risk = rb.Scenarios(skewed_returns(60, n, seed), measure, confidence=0.8)
    else:
        risk = random_model(seed + 1, n, n)[int(kind == "matrix")]
    benchmark = rng.dirichlet(np.full(n, 3.0)) * (rng.random() < 0.3)
    least = 0.02 * risk_of(risk, np.eye(n)[0])
    limit = max(risk_of(risk, x - benchmark), least) * (1 + 10 ** rng.uniform(-3, -0.5))
    return rb.RiskLimit(risk, limit, benchmark=benchmark)


def random_second_terms(seed, most_assets=40):
    """A third budget factors, a third a measure under tracking error, and most have some cap."""
    rng, (model, cov) = np.random.default_rng([seed, 4]), random_model(seed, 3, most_assets)
    case, x = random_case(seed, cov=cov, gentle=seed % 2, with_portfolio=True)
    kind = rng.choice(["factors", "scenarios", "matrix"])
    count = rng.choice([0, 1] if kind != "matrix" else [1, 1, 2])
    case = replace(case, caps=tuple(_cap(rng, x, seed + 7 * k) for k in range(count)))
    if kind == "factors":
        k = model.loadings.shape[1]
        shares = rng.uniform(0.1, 1, k) * (np.arange(k) < rng.integers(1, 6))
        signed = shares * np.sign(x @ model.loadings)
        return replace(case, factors=(model, signed, rng.choice([1, 1, 0.9, 0.5, 0.1])))
    if kind == "matrix":
        return case
    returns = skewed_returns(80, len(x), seed + 3)
    scenarios = rb.Scenarios(returns, str(rng.choice(MEASURES[:5] + MEASURES[6:])), confidence=0.8)
    case = replace(case, cov=np.cov(returns.T), returns=0 * case.returns)
    benchmark = rng.dirichlet(np.full(len(x), 3.0)) * (rng.random() < 0.7)
    limit = math.sqrt((x - benchmark) @ case.cov @ (x - benchmark)) * (1 + 10 ** rng.uniform(-3, 0))
    return ScenarioCase(**vars(replace(case, trackings=[(benchmark, limit)])), scenarios=scenarios)
