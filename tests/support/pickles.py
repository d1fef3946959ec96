"""One of each public thing that pickles, from arrays only, so that pandas' version is no matter.

`tests/stored/0.1.0.pickle` is `pickle.dumps(objects())`, made with that release.
"""

import numpy as np

import riskbudget as rb

FUNCTIONS = ("solve", "solve_many", "decompose", "naive", "least_squares", "backtest")


def objects():
    model = rb.FactorModel(np.array([[1.0], [0.8], [0.1]]), [[0.02]], [0.02, 0.03, 0.002])
    limits = [
        rb.Bounds(upper=0.6),
        rb.Linear([1, -1, 0], lower=0.05, name="tilt"),
        rb.Turnover([0.3, 0.3, 0.4], 0.8),
        rb.Distance(1 / 3, 0.9),
        "Stocks >= 45%",
    ]
    job = {
        "cov": model,
        "constraints": limits,
        "attributes": {"kind": ["Stocks", "Stocks", "Bonds"]},
        "options": rb.Options(max_iterations=999, search="bisection"),
    }
    weights = np.array([0.25, 0.75])
    return {
        "job": job,
        "result": rb.solve(**job),
        "portfolio": rb.decompose(np.diag([0.04, 0.01]), [0.5, 0.5]),
        "others": [rb.ConvexSet(rb.prox.project_l2_ball, name="ball"), rb.Progress(1, 0.5, 2, 3)],
        "errors": [
            rb.RiskBudgetError("any"),
            rb.InputError("malformed"),
            rb.InfeasibleError("apart", ("A", "B"), 0.3),
            rb.NoSolutionError("hedged", "riskless", weights),
            rb.ConvergenceError("stopped", weights, 0.1),
            rb.RiskBudgetWarning("changed"),
        ],
        "by_reference": [
            *(getattr(rb, name) for name in FUNCTIONS),
            rb.estimation.pca,
            rb.plot.risk,
            rb.Backtest,
        ],
    }
