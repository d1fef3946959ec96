"""`solve`: build the problem, run a method, certify its answer, and explain any failure."""

from __future__ import annotations

import time
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from riskbudget._base.checks import positive, require_choice
from riskbudget._base.errors import (
    InputError,
    Message,
    NoSolutionError,
    RiskBudgetWarning,
    argument,
)
from riskbudget._base.types import FEASIBILITY, FORMULATIONS, METHODS, Mask, Values
from riskbudget._inputs.options import Options
from riskbudget._problem.certificate import Certificate, certify
from riskbudget._problem.problem import Problem, read_problem
from riskbudget._results.assembly import build_result
from riskbudget._results.portfolio import Result
from riskbudget._solvers import driver
from riskbudget._solvers.methods import choose_method
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import NoLambdaError, RisklessError, StalledError

_DEFAULTS = Options()

# The search for λ has a rounding floor of its own, which every asset shares.
_LEAST_TOL = 2e-13

# Multipliers this far above λ are the sign of limits that leave some asset no room at all.
_SUSPICIOUS_MULTIPLIER = 1e5


def solve(
    cov: Values,
    budgets: Values = None,
    *,
    constraints: Values = (),
    attributes: Values = None,
    excess_returns: Values = None,
    c: float = 1.0,
    signs: Values = None,
    formulation: str = "auto",
    method: str = "auto",
    tol: float = 1e-8,
    start: Values = None,
    lam: float | None = None,
    options: Options | None = None,
) -> Result:
    """The risk budgeting portfolio under the constraints, with its certificate.

    It minimises R(x) − λ·Σ b_i·ln x_i over the weights x that meet the constraints and total 1,
    where R(x) = c·√(x'Σx) − π'x. No argument is changed. Labelled values are matched by label.

    Args:
        cov: Σ, as an array, a DataFrame or a `FactorModel`.
        budgets: b, by asset or by group; equal by default. They are rescaled to total 1.
        constraints: `Bounds`, `Linear`, `Turnover`, `Distance`, `ConvexSet`, SciPy's `Bounds` and
            `LinearConstraint`, or text rules such as "Equity >= 30%".
        attributes: A table of sector, country, duration... for text rules and group budgets.
        excess_returns: π, for the same period as Σ.
        c: The weight of volatility against π.
        signs: 1 for each long position and −1 for each short one. Gross exposure is then 1, and
            constraints speak of signed weights.
        formulation: "absolute" takes the λ at which the minimiser under the constraints alone
            totals 1, as the paper does. "scale_free" takes λ = R(x). "auto" is absolute, or
            scale-free with a `RiskBudgetWarning` where absolute has no λ.
        method: "auto", "subspace", "ccd", "admm_ccd", "admm_newton", "admm_bfgs", "admm_qp" or
            "newton".
        tol: The largest relative miss of any asset's budget, net of the multipliers.
        start: Weights, or an earlier result, to start from.
        lam: Solve at this λ, and leave the total free.
        options: Iteration and time limits, a progress callback, and the paper's variants.

    Raises:
        InputError: An argument is malformed, or the method cannot take the problem.
        InfeasibleError: No portfolio meets the constraints.
        NoSolutionError: There is no λ, a portfolio has no risk, or c is too small.
        ConvergenceError: The solver stopped short, for instance at a limit in `options`.
    """
    result, notes = solve_quietly(
        cov,
        budgets,
        constraints=constraints,
        attributes=attributes,
        excess_returns=excess_returns,
        c=c,
        signs=signs,
        formulation=formulation,
        method=method,
        tol=tol,
        start=start,
        lam=lam,
        options=options,
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return result


def solve_quietly(
    cov: Values,
    budgets: Values = None,
    *,
    formulation: str = "auto",
    method: str = "auto",
    tol: float = 1e-8,
    lam: float | None = None,
    options: Options | None = None,
    **arguments: Values,
) -> tuple[Result, list[RiskBudgetWarning]]:
    """`solve`, with its warnings returned: catching them instead is not safe across threads."""
    started = time.perf_counter()
    require_choice(formulation, "formulation", FORMULATIONS)
    require_choice(method, "method", METHODS)
    options = _DEFAULTS if options is None else options
    if not isinstance(options, Options):
        raise InputError(f"options must be an rb.Options, not {options!r}.")
    if (tol := positive(tol, "tol")) >= 1.0:
        raise InputError(f"tol is a relative miss of a budget, so it must be below 1, not {tol:g}.")
    if lam is not None:
        lam = positive(lam, "lam")
        if formulation == "scale_free":
            raise InputError('lam leaves the total free, so it cannot go with "scale_free".')
    problem = read_problem(cov, budgets, check_definite=options.check_definite, **arguments)
    method = choose_method(problem, method)
    monitor, notes = Monitor(problem, options, started), list[RiskBudgetWarning]()
    while True:
        try:
            call = _Call(problem, method, max(tol, _LEAST_TOL), lam, monitor)
            return call.result(formulation), notes + call.notes
        except _ForcedOutError as error:
            names = problem.assets.names(np.flatnonzero(error.assets))
            notes.append(
                RiskBudgetWarning(
                    f"The limits leave no room for {names}. What they force to 0 is left out,"
                    " and the other budgets are rescaled.",
                    cause="left_out",
                )
            )
            problem = problem.without(error.assets)
        finally:
            # It refers back to the problem, and the cycle would keep Σ alive after the call.
            monitor.suspect = lambda: None


class _ForcedOutError(Exception):
    """The limits hold these assets at 0, where the barrier cannot go."""

    def __init__(self, assets: Mask) -> None:
        self.assets = assets


class _Call:
    """Takes one problem through the formulations to a result or an explained error."""

    def __init__(
        self, problem: Problem, method: str, tol: float, lam: float | None, monitor: Monitor
    ) -> None:
        self._problem, self._method, self._tol, self._lam = problem, method, tol, lam
        self._monitor = monitor
        self._limits_checked = False
        self.notes: list[RiskBudgetWarning] = []

    def result(self, formulation: str) -> Result:
        problem, region = self._problem, self._problem.region
        most = np.minimum(region.upper, 1.0).sum()
        can_total_one = region.lower.sum() - FEASIBILITY <= 1.0 <= most + FEASIBILITY
        if (region.lower > region.upper).any() or (self._lam is None and not can_total_one):
            self._check_limits()
        solved = "scale_free" if formulation == "scale_free" else "absolute"
        try:
            try:
                # With no limits the two formulations are one, and the absolute is quicker.
                if solved == "scale_free" and not region.is_unlimited:
                    problem = problem.fully_invested()
                certificate = self._certified(problem)
                if solved == "absolute" and self._may_hide_a_loss(certificate):
                    # Scale-free has an answer only if R > 0 on every feasible portfolio.
                    with suppress(StalledError):
                        self._certified(problem.fully_invested())
            except NoLambdaError as error:
                from riskbudget._diagnosis.no_solution import no_lambda

                # Even under "absolute": success shows that nothing else is wrong.
                problem, cause = problem.fully_invested(), no_lambda(error.totals)
                certificate = self._certified(problem)
                if formulation == "absolute":
                    advice = ' Use formulation="scale_free", which solves this problem.'
                    raise NoSolutionError(cause + advice) from None
                if solved == "absolute":
                    self.notes.append(
                        RiskBudgetWarning(
                            Message(
                                f"{cause} Solved with ",
                                argument("formulation", "scale_free"),
                                " instead.",
                            ),
                            cause="no_lambda",
                        )
                    )
                solved = "scale_free"
        except RisklessError as error:
            from riskbudget._diagnosis.no_solution import without_risk

            if self._lam is None and problem.region.breach(error.weights) > FEASIBILITY:
                self._check_limits()
            raise without_risk(problem, error.weights, self._monitor) from None
        except StalledError:
            self._check_limits()
            advice = "Shrink the covariance or raise tol"
            if self._method != choose_method(problem, "auto"):
                advice = 'Use method="auto"'
            raise self._monitor.failure(f"{self._method} made no more progress", advice) from None
        return build_result(problem, certificate, solved, self._method, self._monitor.stats())

    def _may_hide_a_loss(self, certificate: Certificate) -> bool:
        """Whether c may be below the best Sharpe ratio, though the answer's own risk is above 0.

        Two bounds rule that out for most problems: R(y) ≥ R(x) − λ, and R(y) ≥ ∇R(x)'y.
        """
        problem, measured = self._problem, certificate.measure
        if not problem.has_returns or self._lam or measured.risk > certificate.candidate.lam:
            return False
        marginal = problem.c / measured.variance**0.5 * certificate.product - problem.returns
        return bool(marginal.min() <= 0.0)

    def _certified(self, problem: Problem) -> Certificate:
        try:
            return self._attempt(problem, problem)
        except StalledError:
            self._check_limits()
            if not (len(problem.region.rows.lower) or problem.region.balls):
                raise
        # Limits such as three shares of 0.3333333333 leave no point at all, yet can be certified.
        return self._attempt(problem, replace(problem, region=problem.region.widened()))

    def _attempt(self, problem: Problem, solved: Problem) -> Certificate:
        candidate = driver.run(
            solved, self._method, self._tol, self._lam, self._monitor, self._check_limits
        )
        multipliers = np.concatenate((candidate.rows, candidate.balls))
        if len(multipliers) and np.abs(multipliers).max() > _SUSPICIOUS_MULTIPLIER * candidate.lam:
            self._check_limits()
        certificate = certify(problem, candidate, free_total=self._lam is not None)
        if not certificate.holds(self._tol):
            raise StalledError
        # Limits can keep the minimum finite though c is too small. There is no risk to share then.
        if self._lam is None and certificate.measure.risk <= 0.0:
            raise RisklessError(candidate.weights)
        return certificate

    def _check_limits(self) -> None:
        """Raise if the limits are why the solve goes badly."""
        if self._limits_checked:
            return
        from riskbudget._diagnosis.feasibility import check_limits

        self._limits_checked = True
        forced = check_limits(self._problem, self._monitor, invested=self._lam is None)
        if forced.any():
            raise _ForcedOutError(forced)
