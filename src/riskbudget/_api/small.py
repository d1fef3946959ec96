"""`solve` for a small problem with no limits, which one call of a kernel answers."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from riskbudget._api.approach import Approach
from riskbudget._api.risks.matrix import read_matrix
from riskbudget._api.terms import read_start
from riskbudget._base.checks import positive
from riskbudget._base.types import Floats
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import read_budgets
from riskbudget._inputs.labels import Assets
from riskbudget._kernels.unlimited import RESIDUAL, SWEEPS, VOLATILITY
from riskbudget._results.portfolio import Result
from riskbudget._solvers.stats import Stats
from riskbudget._solvers.unlimited import MOST_ASSETS, blank_answers, solve_each

# One product goes with the check of symmetry, and one is the certificate's.
_PRODUCTS = 2


def is_plain(approach: Approach) -> bool:
    """Whether the call leaves the method to us, and does not ask to watch or count its steps."""
    options = approach.options
    return (
        approach.method == "auto"
        and approach.lam is None
        and options.callback is None
        and options.max_iterations is None
        and options.search == "secant"
    )


def suits_one_kernel(approach: Approach, arguments: Mapping[str, Any], assets: Assets) -> bool:
    """Whether the call is small, has no limits, and asks for nothing that the kernel lacks."""
    constraints = arguments.get("constraints")
    return (
        assets.count <= MOST_ASSETS
        and (constraints is None or (type(constraints) in (list, tuple) and not constraints))
        and arguments.get("excess_returns") is None
        and arguments.get("signs") is None
        and arguments.get("costs") is None
        and arguments.get("factor_budgets") is None
        and arguments.get("factor_signs") is None
        and arguments.get("factor_importance") is None
        and approach.target is None
        and arguments.get("benchmark") is None
        and is_plain(approach)
    )


def solve_small(
    cov: object,
    budgets: object,
    arguments: Mapping[str, Any],
    assets: Assets,
    approach: Approach,
    started: float,
) -> Result | None:
    """The certified result, or None where the problem must go the general way."""
    attributes, start = arguments.get("attributes"), arguments.get("start")
    table = None if attributes is None else Attributes.of(attributes, assets)
    matrix, shares = read_matrix(cov, assets), read_budgets(budgets, assets, table).shares
    c = positive(arguments.get("c", 1.0), "c")
    if start is not None:
        # It is checked, but using it would cost more than the sweeps that it saves.
        read_start(start, assets)
    return solve_without_limits(matrix, shares, c, assets, table, approach, started)


def solve_without_limits(
    matrix: Floats,
    shares: Floats,
    c: float,
    assets: Assets,
    table: Attributes | None,
    approach: Approach,
    started: float,
) -> Result | None:
    """`solve_small`, for arguments that have been read."""
    formulation, _, tol, _, options, _ = approach
    n = assets.count
    answers = blank_answers(1, n)
    solve_each(matrix[None], shares[None], tol, options.check_definite is not False, answers)
    residual, seconds = answers.item(RESIDUAL), time.perf_counter() - started
    if math.isnan(residual) or seconds > (options.time_limit or math.inf):
        return None
    answer, volatility, sweeps = answers[0], answers.item(VOLATILITY), int(answers.item(SWEEPS))
    if c != 1.0:
        answer[n : 3 * n] *= c
    return Result(
        volatility=volatility,
        method="ccd",
        lam=c * volatility,
        limits=(),
        residual=residual,
        formulation="scale_free" if formulation == "scale_free" else "absolute",
        stats=Stats(_PRODUCTS, sweeps, sweeps, 0, 1, seconds),
        _assets=assets,
        _attributes=table and table.for_results(),
        _weights=answer[:n],
        _marginal_risk=answer[n : 2 * n],
        _budgets=shares,
        _lower_multipliers=answer[2 * n : 3 * n],
        _upper_multipliers=np.zeros(n),
    )
