"""Takes the kernels down all their paths, and lists what was compiled."""

import numpy as np

import riskbudget as rb
from riskbudget._kernels.jit import every_kernel
from tests.support.markets import GENERAL_METHODS, dense, factor_model, groups
from tests.support.scenarios import skewed_returns


def kernels():
    """Those that Python calls, which are the ones cached on disk."""
    return {each.source.__name__: each.dispatcher for each in every_kernel()}


def solve_by_every_method(n):
    """Returns the worst residual."""
    model, even, rows = factor_model(n, seed=n), np.full(n, 1 / n), groups(n, min(n, 3))
    cov, box = dense(model), rb.Bounds(0.6 / n, 1.3 / n)
    limits = [
        box,
        rb.Linear(rows, rows @ even - 0.01, rows @ even + 0.01),
        rb.Turnover(even, 0.15),
        rb.Distance(even, 0.16 / n**0.5),
    ]
    calls = [(cov, "newton", []), (cov, "ccd", [box]), (model, "ccd", [box]), (cov, "auto", [])]
    calls += [(cov, method, limits) for method in GENERAL_METHODS]
    calls += [(model, "subspace", limits), (model, "admm_ccd", limits)]
    returns = skewed_returns(300, n)
    calls += [(rb.Scenarios(returns.copy(order)), "bundle", limits) for order in "CF"]
    return max(
        rb.solve(risk, constraints=constraints, method=method, formulation="scale_free").residual
        for risk, method, constraints in calls
    )
