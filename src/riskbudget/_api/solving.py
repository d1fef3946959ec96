"""`solve`: its arguments and their checks. `decision` has the way through it."""

from __future__ import annotations

import time
from typing import Any, overload

from riskbudget._api.approach import Approach, read_approach
from riskbudget._api.decision import decide
from riskbudget._api.levered import decide_levered
from riskbudget._api.reading import pose
from riskbudget._api.risks import given_risk
from riskbudget._api.scaling import as_held, before_levering, levering_warning
from riskbudget._api.small import solve_small, suits_one_kernel
from riskbudget._api.small_limited import solve_small_limited, suits_one_model
from riskbudget._api.terms import Terms, read_terms
from riskbudget._base.errors import (
    InfeasibleError,
    InputError,
    Message,
    NoSolutionError,
    RiskBudgetWarning,
    message_of,
)
from riskbudget._base.reporting import issue
from riskbudget._base.types import (
    AttributeTable,
    Floats,
    Formulation,
    Method,
    PerAsset,
    Series,
)
from riskbudget._diagnosis.explanations import interrupted
from riskbudget._inputs.budgets import Budgets
from riskbudget._inputs.constraints import Constraints
from riskbudget._inputs.costs import Costs
from riskbudget._inputs.factor_model import (
    LabelledRisk,
    PlainRisk,
    RiskLike,
)
from riskbudget._kernels.jit import load_numba
from riskbudget._problem.problem import Problem
from riskbudget._results.portfolio import Portfolio, Result, unusual_scaling
from riskbudget._solvers.attempt import Attempt
from riskbudget._solvers.methods import choose_methods
from riskbudget._solvers.monitor import Interruption, Monitor
from riskbudget._solvers.options import Options

# The kernels square λ and π in units of the volatilities, and square some of the results again.
_EXTREME = 1e50


@overload
def solve(
    cov: LabelledRisk,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    benchmark: PerAsset | str | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
    signs: PerAsset | None = None,
    factor_budgets: PerAsset | None = None,
    factor_signs: PerAsset | None = None,
    factor_importance: float | None = None,
    costs: Costs | None = None,
    target_volatility: float | None = None,
    max_leverage: float | None = None,
    formulation: Formulation = "auto",
    method: Method = "auto",
    tol: float = 1e-8,
    start: PerAsset | Portfolio | None = None,
    lam: float | None = None,
    options: Options | None = None,
) -> Result[Series]: ...
@overload
def solve(
    cov: PlainRisk,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    benchmark: PerAsset | str | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
    signs: PerAsset | None = None,
    factor_budgets: PerAsset | None = None,
    factor_signs: PerAsset | None = None,
    factor_importance: float | None = None,
    costs: Costs | None = None,
    target_volatility: float | None = None,
    max_leverage: float | None = None,
    formulation: Formulation = "auto",
    method: Method = "auto",
    tol: float = 1e-8,
    start: PerAsset | Portfolio | None = None,
    lam: float | None = None,
    options: Options | None = None,
) -> Result[Floats]: ...
def solve(
    cov: RiskLike,
    budgets: PerAsset | str | None = None,
    *,
    constraints: Constraints = (),
    attributes: AttributeTable | None = None,
    benchmark: PerAsset | str | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
    signs: PerAsset | None = None,
    factor_budgets: PerAsset | None = None,
    factor_signs: PerAsset | None = None,
    factor_importance: float | None = None,
    costs: Costs | None = None,
    target_volatility: float | None = None,
    max_leverage: float | None = None,
    formulation: Formulation = "auto",
    method: Method = "auto",
    tol: float = 1e-8,
    start: PerAsset | Portfolio | None = None,
    lam: float | None = None,
    options: Options | None = None,
) -> Result:
    """Find the risk budgeting portfolio under the constraints, and certify it.

    It minimises R(x) − λ·Σ b_i·ln x_i over the weights x that meet the constraints and total 1,
    where R(x) = c·√(x'Σx) − π'x. No argument is changed. Labelled values are matched by label.

    Args:
        cov: The covariance Σ, as an array, a DataFrame or a `FactorModel`. Or `Scenarios`, whose
            measure then stands for the volatility.
        budgets: The shares of risk b, by asset or by group, or the name of a numeric attribute.
            "each sector" gives every group of a column the same. They are equal by default, and are
            rescaled to total 1.
        constraints: One or a list of `Bounds`, `Linear`, `Turnover`, `Distance`, `TrackingError`,
            `RiskLimit`, `ConvexSet`, SciPy's `Bounds` and `LinearConstraint`, and text rules such
            as "Equity >= 30%" or "volatility <= 10%". A rule may name a labelled factor.
        attributes: A table of facts about the assets, such as sector or duration, for text rules
            and budgets by group. It may cover more assets than `cov`.
        benchmark: An index's weights, or the name of a numeric attribute; it is rescaled to total
            1. The result and the rule "tracking error <= 3%" are set against it. Without it, the
            result is set against that of a `TrackingError`, if there is one.
        excess_returns: The expected excess returns π, for the same period as Σ, or the name of a
            numeric attribute.
        c: The weight of volatility against π.
        signs: 1 for each long position and −1 for each short one, or the name of a numeric
            attribute. Gross exposure is then 1, and constraints speak of signed weights.
        factor_budgets: Shares of risk for some factors of a `FactorModel`, by name or position.
        factor_signs: −1 for each of those factors that is held short.
        factor_importance: The weight θ of the factors' budgets, against 1 − θ for the assets'. It
            is 1 by default, which leaves `budgets` no say.
        costs: The holdings and what trading from them costs, which the objective then counts.
        target_volatility: The volatility to lever to, in the units of Σ.
        max_leverage: The most gross exposure that the target may take.
        formulation: "absolute" takes the λ at which the minimiser under the constraints alone
            totals 1, as the paper does. "scale_free" takes λ = R(x). "auto" is absolute, or
            scale-free with a `RiskBudgetWarning` where absolute has no λ. It also warns where λ is
            below a quarter of the risk, as the budgets then have little say. Under all three,
            limits hold before any levering. "levered" takes the λ at which the volatility is the
            target, and its limits speak of capital.
        method: "auto", "subspace", "ccd", "admm_ccd", "admm_newton", "admm_bfgs", "admm_qp" or
            "newton"; for scenarios, "auto" or "bundle".
        tol: The largest relative miss of any asset's budget, net of the multipliers.
        start: Weights, or an earlier result, to start from.
        lam: A value of λ to solve at, which leaves the total free.
        options: Iteration and time limits, a progress callback, and the paper's variants.

    Returns:
        The weights, their risk, the limits that they reach, and the certificate's residual. The
            figures of the assets are Series where `cov` has labels, and otherwise arrays.

    Raises:
        InputError: An argument is malformed, or the method cannot take the problem.
        InfeasibleError: No portfolio meets the constraints.
        NoSolutionError: There is no λ, a portfolio has no risk, or c is too small.
        ConvergenceError: The solver stopped short, for instance at a limit in `options`.

    Examples:
        >>> names = ["Stocks", "Bonds"]
        >>> cov = pd.DataFrame([[0.04, 0.0], [0.0, 0.01]], names, names)
        >>> rb.solve(cov).weights.round(3).to_dict()
        {'Stocks': 0.333, 'Bonds': 0.667}
        >>> rb.solve(cov, constraints="Stocks >= 40%").weights.round(3).to_dict()
        {'Stocks': 0.4, 'Bonds': 0.6}
    """
    result, warnings = solve_quietly(
        cov,
        budgets,
        constraints=constraints,
        attributes=attributes,
        benchmark=benchmark,
        excess_returns=excess_returns,
        c=c,
        signs=signs,
        factor_budgets=factor_budgets,
        factor_signs=factor_signs,
        factor_importance=factor_importance,
        costs=costs,
        target_volatility=target_volatility,
        max_leverage=max_leverage,
        formulation=formulation,
        method=method,
        tol=tol,
        start=start,
        lam=lam,
        options=options,
    )
    if warnings:
        issue(*warnings)
    return result


def solve_quietly(
    cov: object,
    budgets: object = None,
    *,
    formulation: Formulation = "auto",
    method: Method = "auto",
    tol: float = 1e-8,
    lam: float | None = None,
    options: Options | None = None,
    target_volatility: float | None = None,
    max_leverage: float | None = None,
    **arguments: Any,
) -> tuple[Result, list[RiskBudgetWarning]]:
    """`solve`, with its warnings returned: catching them instead is not safe across threads."""
    # Importing it is no part of the call's time, or of its limit.
    load_numba()
    started = time.perf_counter()
    approach = read_approach(
        formulation, method, tol, lam, options, target_volatility, max_leverage
    )
    cov = given_risk(cov)
    assets = cov.assets()
    if cov.is_matrix and suits_one_kernel(approach, arguments, assets):
        result = solve_small(cov.value, budgets, arguments, assets, approach, started)
        if result is not None:
            return result, []
    terms = read_terms(assets, cov, invested=approach.is_invested, **arguments)
    return solve_and_lever(terms, cov, budgets, approach, started)


def solve_and_lever(
    terms: Terms, cov: object, budgets: object, approach: Approach, started: float
) -> tuple[Result, list[RiskBudgetWarning]]:
    """`solve_on`, at any target: one that the formulation does not meet is met by scaling."""
    if (target := approach.target) is None:
        return solve_on(terms, cov, budgets, approach, started)
    if approach.formulation == "levered":
        result, warnings = solve_on(terms, cov, budgets, approach, started)
    else:
        own = terms.under(list(map(before_levering, terms.shapes)))
        invested, warnings = solve_on(own, cov, budgets, approach._replace(target=None), started)
        multiple = target.multiple(invested.volatility, invested._gross_exposure)
        result = as_held(invested, multiple, *pose(terms, cov, budgets, False))
        if any(shape.is_limit for shape in terms.shapes):
            warnings.append(levering_warning(multiple, invested, result))
    unlevered = result.volatility / result._gross_exposure
    return result, [*warnings, *unusual_scaling(result.volatility, unlevered)]


def solve_terms(
    terms: Terms, cov: object, budgets: Budgets | None, approach: Approach, started: float
) -> tuple[Result, list[RiskBudgetWarning]]:
    """`solve_quietly` under terms that have been read, for a cov in the order of their assets."""
    given, arguments = (
        given_risk(cov),
        {
            "constraints": terms.shapes,
            "excess_returns": terms.returns if terms.returns.any() else None,
            "signs": terms.signs,
            "benchmark": terms.benchmark,
            "attributes": terms.attributes,
            "c": terms.c,
        },
    )
    if given.is_matrix and suits_one_kernel(approach, arguments, terms.assets):
        result = solve_small(given.value, budgets, arguments, terms.assets, approach, started)
        if result is not None:
            return result, [] if budgets is None else budgets.unheld_groups(budgets.shares)
    return solve_on(terms, given, budgets, approach, started)


def solve_on(
    terms: Terms, cov: object, budgets: object, approach: Approach, started: float
) -> tuple[Result, list[RiskBudgetWarning]]:
    """Solve under terms that have been read: on one exact model, or else the general way.

    Only the levered formulation may come with a target.
    """
    formulation, method, tol, lam, options, target = approach
    cov = given_risk(cov)
    if cov.is_matrix and suits_one_model(approach, terms):
        solved = solve_small_limited(terms, cov.value, budgets, approach, started)
        if solved is not None:
            return solved
    statement, problem = pose(terms, cov, budgets, options.check_definite)
    _require_computable(problem, lam)
    attempt = Attempt(*choose_methods(problem, method), tol, formulation == "scale_free", lam)
    monitor = Monitor(problem, options, started)
    try:
        if target is not None:
            return decide_levered(statement, problem, target, attempt, monitor)
        return decide(statement, problem, formulation, attempt, monitor)
    except Interruption as stop:
        raise interrupted(statement, stop, monitor) from None
    except (InfeasibleError, NoSolutionError) as error:
        # A misread rule may be the whole conflict, and wrong units why there seems to be no risk.
        cause = "names" if isinstance(error, InfeasibleError) else "units"
        for warning in statement.warnings:
            if warning.cause == cause:
                error.args = (Message(message_of(error), "\n", message_of(warning)),)
        raise


def _require_computable(problem: Problem, lam: float | None) -> None:
    if lam is None and not problem.has_returns:
        return
    unit = problem.c * float(problem.risk.volatilities.max())
    if lam is not None and not unit / _EXTREME < lam < unit * _EXTREME:
        raise InputError(f"lam is {lam:g}, too extreme to compute with beside a risk of {unit:g}.")
    if (largest := float(abs(problem.returns).max())) > unit * _EXTREME:
        raise InputError(
            f"excess_returns reach {largest:g}, too extreme to compute with beside a risk of"
            f" {unit:g}. Check that they are fractions, for the same period as cov."
        )
