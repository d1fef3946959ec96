"""The problem of one fit, and its solution under a floor on the expected return.

With holdings h and costs c, `min_return` is the limit

    (mu − fees)'x − Σ c_i·|x_i − h_i| − the cost of selling all else ≥ floor

It is one row once each asset has a *side*: 1 if it is bought, and −1 if it is sold. The row of any
sides is looser than the limit, and equals it where the weights keep to those sides.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from skfolio.optimization import BaseOptimization

from riskbudget._api.solving import solve_quietly
from riskbudget._base.checks import as_floats
from riskbudget._base.errors import InfeasibleError, InputError, RiskBudgetWarning
from riskbudget._base.text import listing
from riskbudget._base.types import Floats, Formulation
from riskbudget._inputs.constraints import Bounds, Linear
from riskbudget._results.portfolio import Result
from riskbudget._skfolio.risk import read_costs
from riskbudget._skfolio.universe import Universe, by_label

Solution: TypeAlias = tuple[Result, list[RiskBudgetWarning]]

_NAME = "min_return"


@dataclass(frozen=True, eq=False)
class Program:
    """The arguments of `solve`."""

    risk: Any
    budgets: Floats | None
    lower: Floats
    upper: Floats
    rows: list[Linear]
    formulation: Formulation

    def solve(self, *more: Linear) -> Solution:
        limits = [Bounds(self.lower, self.upper), *self.rows, *more]
        return solve_quietly(
            self.risk, self.budgets, constraints=limits, formulation=self.formulation
        )


def read_floors(given: object) -> Floats:
    floors = np.atleast_1d(as_floats(given, _NAME))
    if floors.ndim != 1 or not floors.size or not np.isfinite(floors).all():
        raise InputError(f"{_NAME} must be a finite number, or a list of them, not {given!r}.")
    return floors


class NetReturn(NamedTuple):
    """A portfolio's expected return, net of fees and of the costs of trading into it.

    Attributes:
        gains: Each asset's expected return, less its fee.
        exit_cost: The cost of selling the holdings that are not among the assets.
    """

    gains: Floats
    costs: Floats
    held: Floats
    exit_cost: float

    @classmethod
    def of(cls, settings: BaseOptimization, mu: Floats, universe: Universe) -> NetReturn:
        gains = mu - universe.vector(settings.management_fees, "management_fees", 0.0, finite=True)
        costs, previous = settings.transaction_costs, settings.previous_weights
        rates = read_costs(costs, universe)
        held = np.zeros(len(mu))
        if rates.any():
            held = universe.vector(previous, "previous_weights", 0.0, finite=True)
        return cls(gains, rates, held, _exit_cost(costs, previous, universe))

    def at(self, x: Floats) -> float:
        return float(self.gains @ x - self.costs @ np.abs(x - self.held)) - self.exit_cost

    def row(self, sides: Floats, floor: float, formulation: Formulation) -> Linear:
        row = self.gains - self.costs * sides
        constant = float((self.costs * sides) @ self.held) - self.exit_cost
        # Only there does it change nothing to spread the constant over weights that total 1. The
        # result then reports the net return against the floor.
        if formulation == "scale_free":
            return Linear(row + constant, floor, name=_NAME)
        return Linear(row, floor - constant, name=_NAME)


def _exit_cost(costs: object, previous: object, universe: Universe) -> float:
    others = universe.of_others(previous, "previous_weights")
    sold = {label: abs(weight) for label, weight in others.items() if weight}
    if costs is None or not sold:
        return 0.0
    if isinstance(costs, Real):
        return float(costs) * sum(sold.values())
    costs = by_label(costs, "transaction_costs", universe.columns)
    rates = universe.of_others(costs, "transaction_costs")
    if not isinstance(costs, dict) and (unknown := [label for label in sold if label not in rates]):
        raise InputError(
            f"transaction_costs has no value for {listing(unknown)}, which previous_weights holds"
            " and which must be sold. Give one number, or the costs by label."
        )
    return sum(rates.get(label, 0.0) * weight for label, weight in sold.items())


def solve_above(floor: float, program: Program, net: NetReturn) -> Solution:
    """Add the rows of the sides that each answer takes, until some sides can meet the floor."""
    tried = [np.ones(len(net.held))]
    while True:
        solution = _solve_loosely(floor, program, net, tried)
        x = np.asarray(solution[0].weights)
        sides = np.where((x >= net.held) | (net.costs == 0.0), 1.0, -1.0)
        if net.at(x) >= floor or _is_among(sides, tried):
            return solution
        try:
            return _solve_from(sides, floor, program, net)
        except InfeasibleError:
            tried.append(sides)


def _solve_loosely(floor: float, program: Program, net: NetReturn, tried: list[Floats]) -> Solution:
    try:
        return program.solve(*(net.row(sides, floor, program.formulation) for sides in tried))
    except InfeasibleError as error:
        if not (net.costs * net.held).any() or not any(_NAME in name for name in error.conflict):
            raise
        # Its advice on how far to lower the floor would hold only for these rows.
        others = tuple(name for name in error.conflict if _NAME not in name)
        raise InfeasibleError(
            f"No portfolio within the limits has an expected return of {floor:g}, net of fees and"
            f" of the costs of trading from previous_weights. Lower {_NAME}.",
            (*others, _NAME),
        ) from None


def _solve_from(sides: Floats, floor: float, program: Program, net: NetReturn) -> Solution:
    """Keep each asset to its side, and switch those that would gain by crossing their holding.

    The last answer meets the next limits too, so each round lowers the objective.
    """
    tried: list[Floats] = []
    while True:
        is_bought, is_sold = (net.costs > 0.0) & (sides > 0.0), sides < 0.0
        is_floored = is_bought & (net.held > program.lower)
        is_capped = is_sold & (net.held < program.upper)
        lower = np.where(is_floored, net.held, program.lower)
        upper = np.where(is_capped, net.held, program.upper)
        row = net.row(sides, floor, program.formulation)
        result, warnings = replace(program, lower=lower, upper=upper).solve(row)
        gain = np.where(is_floored, result.lower_multipliers, 0.0)
        gain += np.where(is_capped, result.upper_multipliers, 0.0)
        # Across its holding, an asset's entry in the row changes by twice its cost.
        crosses = gain > 2.0 * net.costs * abs(result.limits[-1].multiplier)
        tried.append(sides)
        sides = np.where(crosses, -sides, sides)
        if _is_among(sides, tried):
            return result, warnings


def _is_among(sides: Floats, tried: list[Floats]) -> bool:
    return any(np.array_equal(sides, other) for other in tried)
