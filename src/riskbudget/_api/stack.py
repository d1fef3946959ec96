"""`solve_stack`: one mandate on many matrices of the same assets."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskbudget._api.approach import APPROACH, Approach, read_approach
from riskbudget._api.arguments import Keywords, require_known
from riskbudget._api.decision import WEAK_LAMBDA
from riskbudget._api.small import suits_one_kernel
from riskbudget._api.small_limited import solve_limited_stack, suits_one_model
from riskbudget._api.solving import solve_and_lever
from riskbudget._api.terms import Terms, read_terms
from riskbudget._base.calendar import row_text
from riskbudget._base.errors import (
    InputError,
    Message,
    RiskBudgetError,
    RiskBudgetWarning,
    by_cause,
    message_of,
)
from riskbudget._base.text import listing
from riskbudget._base.types import DataFrame, Floats, PandasObject, PerAsset, Series
from riskbudget._inputs.budgets import Budgets, read_budgets
from riskbudget._inputs.stacked import BudgetRows, Stacked
from riskbudget._kernels.jit import load_numba
from riskbudget._kernels.unlimited import RESIDUAL
from riskbudget._results.stack import Stack
from riskbudget._solvers.methods import require_suitable
from riskbudget._solvers.unlimited import solve_each_in_parallel


@overload
def solve_stack(
    covs: PandasObject | Mapping[Any, ArrayLike],
    budgets: PerAsset | str | None = None,
    **solve_arguments: Unpack[Keywords],
) -> Stack[DataFrame, Series]: ...
@overload
def solve_stack(
    covs: NDArray[Any], budgets: PerAsset | str | None = None, **solve_arguments: Unpack[Keywords]
) -> Stack[Floats, Floats]: ...
@overload
def solve_stack(
    covs: ArrayLike | Sequence[ArrayLike],
    budgets: PerAsset | str | None = None,
    **solve_arguments: Unpack[Keywords],
) -> Stack: ...
def solve_stack(
    covs: ArrayLike | Sequence[ArrayLike] | Mapping[Any, ArrayLike],
    budgets: PerAsset | str | None = None,
    **solve_arguments: Unpack[Keywords],
) -> Stack:
    """Solve one mandate on each of many covariance matrices, as in a backtest or a bootstrap.

    Each row is what `solve` gives for its matrix, with the same checks and certificate. Small
    problems run compiled on all cores, and others at the speed of `solve`. A matrix that fails does
    not stop the rest: its row is NaN, under one `RiskBudgetWarning` for them all.

    Args:
        covs: A T × n × n array; a DataFrame indexed by date and asset, as pandas'
            `rolling().cov()` gives it; or a list or a mapping of matrices.
        budgets: Those of `solve`, for every matrix; or a row of them for each. The rows of a
            DataFrame are matched by date, and its columns by asset or group.
        **solve_arguments: Those of `solve`. They hold for every matrix. The limits in `options`
            are for each, and the compiled ones, which take milliseconds at most, are not timed.

    Returns:
        The weights and the residual for each matrix, and the errors of those that failed.

    Raises:
        InputError: An argument is malformed, whatever the values in a matrix are.

    Examples:
        >>> covs = np.array([np.diag([0.04, 0.01]), np.diag([0.09, 0.01])])
        >>> rb.solve_stack(covs).weights.round(3)
        array([[0.333, 0.667],
               [0.25 , 0.75 ]])
    """
    load_numba()
    require_known(solve_arguments, "solve_stack")
    given: dict[str, Any] = dict(solve_arguments)
    approach = read_approach(**{key: given.pop(key) for key in APPROACH if key in given})
    stacked = Stacked.of(covs)
    terms = read_terms(stacked.assets, invested=approach.is_invested, **given)
    rows = stacked.budget_rows(budgets, terms.attributes)
    if rows is None:
        rows = [read_budgets(budgets, stacked.assets, terms.attributes)]
    shares = _shares(rows, terms)
    require_suitable(approach.method, terms.region)

    count, n = stacked.matrices.shape[:2]
    weak: list[int] = []
    if suits_one_kernel(approach, given, stacked.assets):
        checks = approach.options.check_definite is not False
        answers = solve_each_in_parallel(stacked.matrices, shares, approach.tol, checks)
        weights, residuals = answers[:, :n].copy(), answers[:, RESIDUAL].copy()
    elif suits_one_model(approach, terms) and not (approach.target or _has_groups(rows, terms)):
        answers = solve_limited_stack(terms, stacked.matrices, shares, approach)
        weights, residuals = answers[:, :n].copy(), answers[:, -1].copy()
        if terms.signs is not None:
            weights = terms.signs * weights + 0.0
        if approach.formulation == "auto":
            weak = ((answers[:, n] < WEAK_LAMBDA) & ~np.isnan(residuals)).nonzero()[0].tolist()
    else:
        weights, residuals = np.empty((count, n)), np.full(count, np.nan)
    # Only the first warning of each cause is quoted, so only the first weak matrix words its own.
    residuals[weak[:1]] = np.nan
    errors, warnings_at = _solve_the_rest(stacked, rows, terms, approach, weights, residuals)
    for t in weak[1:]:
        warnings_at[t] = warnings_at.get(weak[0], [])
    if weak or terms.warnings:
        shared = list(terms.warnings)
        warnings_at = {t: warnings_at.get(t, shared) for t in range(count) if t not in errors}
    for warning in _summed_up(stacked, errors, warnings_at):
        warnings.warn(warning, stacklevel=2)
    by_key = {stacked.key(position): error for position, error in errors.items()}
    if stacked.dates is None and stacked.assets.labels is None:
        return Stack(weights, residuals, by_key)
    import pandas as pd

    table = pd.DataFrame(weights, stacked.dates, stacked.assets.labels, copy=False)
    return Stack(table, pd.Series(residuals, table.index, name="residual", copy=False), by_key)


def _shares(rows: BudgetRows, terms: Terms) -> Floats:
    """Rows that total 1. One that cannot is NaN, and so is left to the general way to explain."""
    if isinstance(rows, list):
        budgets, faults = np.full((len(rows), terms.assets.count), np.nan), []
        for position, row in enumerate(rows):
            try:
                budgets[position] = read_budgets(row, terms.assets, terms.attributes).shares
            except InputError as fault:
                faults.append(fault)
        if len(faults) == len(rows):
            raise faults[-1]
    else:
        budgets = rows
    with np.errstate(all="ignore"):
        shares = np.where(budgets >= 0.0, budgets, np.nan)
        return np.ascontiguousarray(shares / shares.sum(axis=1, keepdims=True))


def _has_groups(rows: BudgetRows, terms: Terms) -> bool:
    """Whether any budgets may be by group. Each answer must then be set against its groups."""
    if terms.attributes is None or not isinstance(rows, list):
        return False
    return any(not isinstance(row, Budgets) or row.groups is not None for row in rows)


def _solve_the_rest(
    stacked: Stacked,
    budgets: BudgetRows,
    terms: Terms,
    approach: Approach,
    weights: Floats,
    residuals: Floats,
) -> tuple[dict[int, RiskBudgetError], dict[int, list[RiskBudgetWarning]]]:
    """Fill in each row whose residual is NaN. Returns errors and warnings, by position."""
    errors, warnings_at = {}, {}
    for t in np.isnan(residuals).nonzero()[0].tolist():
        shares, started = budgets[min(t, len(budgets) - 1)], time.perf_counter()
        try:
            result, warnings_at[t] = solve_and_lever(
                terms, stacked.matrices[t], shares, approach, started
            )
        except RiskBudgetError as error:
            # Its traceback would keep the stack alive.
            weights[t], errors[t] = np.nan, error.with_traceback(None)
        else:
            weights[t], residuals[t] = result._weights, result.residual
    return errors, warnings_at


def _summed_up(
    stacked: Stacked,
    errors: Mapping[int, RiskBudgetError],
    warnings_at: Mapping[int, list[RiskBudgetWarning]],
) -> Iterator[RiskBudgetWarning]:
    """One warning for all the failures, and one for each other cause."""

    def which(positions: Mapping[int, object]) -> str:
        keys = (row_text(stacked.key(each)) for each in positions)
        return f"{len(positions):,} of {len(stacked.matrices):,} matrices ({listing(keys, most=3)})"

    if errors:
        first = next(iter(errors.values()))
        start = f"There is no portfolio for {which(errors)}, so their weights are NaN."
        message = Message(start, " `errors` has each cause. The first: ", message_of(first))
        yield RiskBudgetWarning(message, cause="failed")
    for cause, same in by_cause(warnings_at).items():
        text = message_of(next(iter(same.values())))
        yield RiskBudgetWarning(Message(f"For {which(same)}. The first: ", text), cause=cause)
