"""The methods by name: which problems each takes, and how it is put together."""

from __future__ import annotations

from collections.abc import Callable

from riskbudget._base.errors import InputError, Message, Term, argument
from riskbudget._base.types import Method
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import Region
from riskbudget._solvers.bundle.curved import CurvedBundle
from riskbudget._solvers.bundle.iteration import Bundle
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.paper.admm import Admm
from riskbudget._solvers.paper.descent import Descent, InvestedDescent
from riskbudget._solvers.paper.splittings import ProjectedSplitting, QuadraticSplitting
from riskbudget._solvers.paper.steps import BfgsStep, NewtonStep, Step, coordinate_step
from riskbudget._solvers.search.path import Path
from riskbudget._solvers.subspace.iteration import Subspace

#: The methods whose steps need the whole matrix, and so take no factor model.
DENSE_METHODS = ("newton", "admm_newton", "admm_bfgs")

_STEPS: dict[str, Callable[[Problem, Monitor], Step]] = {
    "ccd": coordinate_step,
    "newton": NewtonStep,
    "bfgs": BfgsStep,
}

# Up to this size, cuts are cheap even where a set needs one for each asset. Newton's x-step also
# costs little more than a few sweeps, and hedges do not slow it.
_SMALL = 300

_NO_TRACKING = "takes no limit on tracking error, volatility or another risk"
_NO_COSTS, _NO_FACTORS = "takes no costs", "takes no budgets on factors"


def choose_methods(problem: Problem, method: Method) -> tuple[Method, tuple[Method, ...]]:
    """The method of the first attempt, and those of the careful attempts that may follow it.

    Raises:
        InputError: The user's method cannot take the problem. It names one that can.
    """
    if not problem.risk.is_quadratic:
        if method not in ("auto", "bundle"):
            chosen, default = argument("method", method), argument("method", "auto")
            raise InputError(Message(chosen, " budgets only volatility. Use ", default, "."))
        return "bundle", ("bundle",)
    if method == "auto" and problem.region.sets and not _obstacle_in(problem.region, "admm_ccd"):
        # Cuts suit uneven budgets and volatilities, and ADMM suits a set with thousands of faces.
        if problem.count > _SMALL:
            return "admm_ccd", ("subspace", "admm_ccd")
        admm: Method = "admm_ccd" if obstacle(problem, "admm_newton") else "admm_newton"
        return "subspace", ("subspace", admm)
    method = "subspace" if method == "auto" else method
    _refuse(method, obstacle(problem, method))
    return method, (method,)


def require_suitable(method: Method, region: Region) -> None:
    """Raise what `choose_methods` would for these limits, whatever Σ and the budgets are."""
    _refuse(method, _obstacle_in(region, method))


def _refuse(method: Method, reason: str | None) -> None:
    if reason:
        chosen, default = argument("method", method), argument("method", "auto")
        is_for_one = reason in (_NO_TRACKING, _NO_COSTS, _NO_FACTORS)
        others = ' or "subspace".' if is_for_one else ', "subspace" or "admm_ccd".'
        raise InputError(Message(chosen, " ", reason, ". Use ", default, others))


def obstacle(problem: Problem, method: Method) -> str | None:
    """Why the method cannot take the problem, if it cannot."""
    if method == "bundle":
        return Message("is for ", Term("scenarios", "Scenarios"), ", not for a covariance")
    if method in DENSE_METHODS and not problem.covariance.is_dense:
        model = Term("factor_model", "a FactorModel")
        return Message("needs an n × n matrix, so it does not take ", model)
    if method == "newton" and problem.region.is_unlimited and not problem.budgets.all():
        return "needs every budget above 0"
    return _obstacle_in(problem.region, method)


def _obstacle_in(region: Region, method: Method) -> str | None:
    if method in ("auto", "subspace"):
        return None
    if region.ellipsoids or region.caps:
        return _NO_TRACKING
    if region.costs or region.barrier:
        return _NO_COSTS if region.costs else _NO_FACTORS
    if method == "newton" and not region.is_unlimited:
        return "takes no constraints"
    if method == "ccd" and not region.is_box:
        return "takes bounds only"
    if method == "admm_qp" and region.sets:
        return "does not take a ConvexSet"
    return None


def path_of(problem: Problem, method: Method, judge: Judge, *, exact_lambda: bool) -> Path:
    """The method's path of minimisers. With `exact_lambda`, each is at the very λ asked for."""
    if method == "bundle":
        bundle = CurvedBundle if problem.scenarios.is_smooth else Bundle
        return bundle(problem, judge, exact_lambda=exact_lambda)
    if method == "subspace":
        return Subspace(problem, judge, exact_lambda=exact_lambda)
    if method == "admm_qp":
        return Admm(problem, judge, QuadraticSplitting(problem, judge.monitor))
    step = _STEPS[method.removeprefix("admm_")](problem, judge.monitor)
    if method.startswith("admm_"):
        return Admm(problem, judge, ProjectedSplitting(problem, judge, step))
    descent = Descent(problem, judge, step)
    return InvestedDescent(descent, judge.tol) if problem.region.invested else descent
