"""Small calls that between them reach every kernel.

Real calls give each kernel the very types that a solve will, which a list of signatures could only
promise. A test fails, and names the kernel, where a new one is not reached.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget._api.solving import solve
from riskbudget._api.stack import solve_stack
from riskbudget._base.types import Method
from riskbudget._inputs.constraints import Bounds, Distance, Linear, Turnover
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._kernels import projections
from riskbudget._problem.covariance import DenseCovariance
from riskbudget._studies.generated import generated_returns, generated_universe

# Above the rank that `subspace` factorises at once.
_ASSETS = 48

# More rows than a kernel's own Newton step takes.
_MANY_ROWS = 200

# Enough for the kernels of a large matrix.
_MANY_ASSETS = 1500

_DAYS = 200

_METHODS: tuple[Method, ...] = ("subspace", "admm_ccd", "admm_qp")


def call_every_kernel() -> None:
    """Compile each kernel, or load it from the cache."""
    n, even = _ASSETS, np.full(_ASSETS, 1.0 / _ASSETS)
    cov, model = generated_universe(n).cov, generated_universe(n, dense=False).cov
    assert isinstance(model, FactorModel)
    box = Bounds(0.5 / n, 1.5 / n)
    limits: list[Any] = [box, Linear(np.eye(2, n), upper=1.0 / n)]
    limits += [Turnover(even, 0.2), Distance(even, 0.03)]
    solve(cov)
    solve(cov, constraints=box, formulation="scale_free")
    solve_stack(np.array([cov, cov]), constraints=box, formulation="scale_free")
    for method in _METHODS:
        for risk in (cov, model):
            solve(risk, constraints=limits, formulation="scale_free", method=method)
    solve(Scenarios(generated_returns(model, _DAYS)), constraints=box, formulation="scale_free")

    # Each row caps two neighbours, so that the rows are short, and hold at equal weights.
    pairs = np.eye(_MANY_ROWS, _MANY_ROWS + 1) + np.eye(_MANY_ROWS, _MANY_ROWS + 1, 1)
    caps = Linear(pairs, upper=2.2 / _MANY_ROWS)
    solve(generated_universe(_MANY_ROWS + 1).cov, constraints=caps, formulation="scale_free")

    large = DenseCovariance(np.eye(_MANY_ASSETS))
    solve(large.matrix, method="ccd")
    if (rough := large.rough_copy()) is not None:
        rough.times(large.volatilities)

    # Python calls these only for `prox` and for the diagnosis of a conflict.
    ones, no_rows, nothing = np.ones(n), np.empty(0, np.intp), np.empty(0)
    projections.water_level(even, ones, 1.0)
    projections.soft_threshold(even, ones, ones, 1.0)
    projections.project_rows(even, ones, no_rows, no_rows, nothing, nothing, nothing, nothing)
