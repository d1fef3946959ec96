"""The methods by name: which problems each takes, and how it is put together."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._inputs.factor_model import DENSE_METHODS
from riskbudget._problem.covariance import DenseCovariance
from riskbudget._problem.problem import Problem
from riskbudget._solvers.admm import Admm
from riskbudget._solvers.descent import Descent
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.path import Path
from riskbudget._solvers.splittings import ProjectedSplitting, QuadraticSplitting
from riskbudget._solvers.steps import BfgsStep, NewtonStep, Step, coordinate_step

_STEPS: dict[str, Callable[[Problem, Monitor], Step]] = {
    "ccd": coordinate_step,
    "newton": NewtonStep,
    "bfgs": BfgsStep,
}

# Up to this size, Newton's x-step costs little more than a few sweeps, and hedges do not slow it.
_NEWTON_UP_TO = 300


def choose_method(problem: Problem, method: str) -> str:
    """The method to run, or an InputError that names one that takes the problem."""
    if method == "auto":
        if not problem.region.sets:
            return "subspace"
        small = problem.assets.count <= _NEWTON_UP_TO
        return "admm_newton" if small and not _obstacle(problem, "admm_newton") else "admm_ccd"
    if obstacle := _obstacle(problem, method):
        able = " or ".join(f'"{m}"' for m in ("subspace", "admm_ccd") if not _obstacle(problem, m))
        raise InputError(f'method="{method}" {obstacle}. Use method="auto", or {able}.')
    return method


def _obstacle(problem: Problem, method: str) -> str | None:
    region = problem.region
    dense = isinstance(problem.covariance, DenseCovariance)
    if method in DENSE_METHODS and not dense:
        return "needs an n × n matrix, so it does not take a FactorModel"
    if method == "newton" and not region.is_unlimited:
        return "takes no constraints"
    if method == "newton" and not np.all(problem.budgets):
        return "needs every budget above 0"
    if method == "ccd" and not region.is_box:
        return "takes bounds only"
    if method in ("subspace", "admm_qp") and region.sets:
        return "does not take a ConvexSet"
    return None


def classic_path(problem: Problem, monitor: Monitor, method: str) -> Path:
    """One of the paper's methods."""
    if method == "admm_qp":
        return Admm(problem, monitor, QuadraticSplitting(problem, monitor))
    step = _STEPS[method.removeprefix("admm_")](problem, monitor)
    if method.startswith("admm_"):
        return Admm(problem, monitor, ProjectedSplitting(problem, monitor, step))
    return Descent(problem, monitor, step)
