"""The arguments of `solve`, read once for all the assets and restated for those of each date."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from riskbudget._api.arguments import require_known
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.reductions import every
from riskbudget._base.types import (
    FEASIBILITY,
    Floats,
    Mask,
)
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.benchmark import as_shares, read_benchmark
from riskbudget._inputs.budgets import budget_vector
from riskbudget._inputs.constraints import (
    Bounds,
    ConvexSet,
    Distance,
    Linear,
    RiskRule,
    Turnover,
)
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import rule_limits
from riskbudget._inputs.shapes import (
    Ball,
    Box,
    CustomSet,
    Ellipsoid,
    RowBlock,
    Shape,
    constraint_list,
    ellipsoid_of,
    read_shapes,
)
from riskbudget._inputs.statement import read_signs
from riskbudget._results.portfolio import Portfolio


class ArgumentsByDate:
    """Checks the arguments once. Values by position are in the order of the prices' columns."""

    def __init__(
        self, arguments: Mapping[str, Any], assets: Assets, periods_per_year: float | None
    ) -> None:
        require_known(arguments, "backtest", "window", "rebalance", "max_turnover", "cost_bps")
        given = {name: value for name, value in arguments.items() if value is not None}
        self._assets, self._periods_per_year = assets, periods_per_year
        table = given.pop("attributes", None)
        self.attributes = None if table is None else Attributes.of(table, assets)
        start = given.pop("start", 0.0)
        start = start.weights if isinstance(start, Portfolio) else start
        #: Where the first solve starts; zeros leave that to the solver.
        self.start = assets.holdings(start, "start")[0]
        self._budgets = given.pop("budgets", None)
        signs = read_signs(given.pop("signs", None), assets)
        self._vectors = {} if signs is None else {"signs": signs}
        if (returns := given.pop("excess_returns", None)) is not None:
            self._vectors["excess_returns"] = assets.vector(returns, "excess_returns")
        if (benchmark := given.pop("benchmark", None)) is not None:
            self._vectors["benchmark"] = read_benchmark(benchmark, assets, self.attributes)
        constraints = constraint_list(given.pop("constraints", None))
        self._constraints = _read(constraints, assets, self.attributes, signs)
        self.method = given.get("method")
        self._unchanged = given
        self._last: tuple[bytes, dict[str, Any]] | None = None

    def on(self, present: Mask) -> dict[str, Any]:
        """Arguments by position among the assets present. Most dates share the last one's."""
        if self._last is None or self._last[0] != present.tobytes():
            arguments = {name: vector[present] for name, vector in self._vectors.items()}
            if self._budgets is not None:
                arguments["budgets"] = budget_vector(
                    self._budgets, self._assets, self.attributes, present
                )
            constraints = [self._restated(each, present) for each in self._constraints]
            self._last = (
                present.tobytes(),
                self._unchanged | arguments | {"constraints": constraints},
            )
        return self._last[1]

    def doubts(self, present: Mask) -> list[RiskBudgetWarning]:
        """A warning if tracking error is limited against only a part of the benchmark."""
        if every(present):
            return []
        limits = [each for each in self.on(present)["constraints"] if isinstance(each, Ellipsoid)]
        own = [each.center for each in self._constraints if isinstance(each, Ellipsoid)]
        if not any(limit.is_relative for limit in limits):
            return []
        for benchmark in (*own, self._vectors.get("benchmark", np.zeros(len(present)))):
            if lost := np.abs(benchmark[~present]).sum():
                message = (
                    f"{lost / np.abs(benchmark).sum():.1%} of the benchmark cannot be held, so"
                    " tracking error is limited against the rest, rescaled."
                )
                return [RiskBudgetWarning(message, cause="benchmark")]
        return []

    def _restated(self, limit: str | Shape, present: Mask) -> object:
        """A limit, which speaks of magnitudes, as a constraint on the signed weights present."""
        signs = self._vectors.get("signs", np.ones(len(present)))
        if isinstance(limit, str):
            benchmark = self._vectors.get("benchmark")
            rule = rule_limits(limit, self._assets, self.attributes, present, benchmark)
            if not isinstance(rule, RiskRule):
                return rule
            limit = ellipsoid_of(rule, self._assets, None, signs, benchmark)
        if isinstance(limit, Ellipsoid):
            return self._for_one_period(limit, signs, present)
        if isinstance(limit, Box):
            return Bounds(*np.sort([signs * limit.lower, signs * limit.upper], axis=0)[:, present])
        if isinstance(limit, RowBlock):
            return _linear(limit, signs, present)
        if isinstance(limit, Ball):
            return Distance((signs * limit.center)[present], limit.limit, limit.p, name=limit.name)
        return _convex_set(limit, signs, present)

    def _for_one_period(self, limit: Ellipsoid, signs: Floats, present: Mask) -> Ellipsoid:
        """A yearly limit. Its benchmark keeps its total, among the assets present."""
        if self._periods_per_year is None:
            raise InputError(f"{limit.name!r} is yearly, but the dates are too irregular for that.")
        center, unit = limit.center[present], math.sqrt(self._periods_per_year)
        if limit.center[~present].any():
            shares = as_shares(signs[present] * center, "The benchmark of the assets present")
            center = (signs @ limit.center) * signs[present] * shares
        return Ellipsoid(limit.name, center, limit.limit / unit, unit)


def _read(
    constraints: list[object], assets: Assets, attributes: Attributes | None, signs: Floats | None
) -> list[str | Shape]:
    """Text rules as they are, and the other constraints checked and in asset order."""
    if any(isinstance(constraint, Turnover) for constraint in constraints):
        raise InputError(
            "A Turnover constraint is measured from one set of holdings, but they change at each"
            " date of a backtest. Pass max_turnover instead."
        )
    others = [constraint for constraint in constraints if not isinstance(constraint, str)]
    limits = iter(read_shapes(others, assets, attributes, signs))
    return [each if isinstance(each, str) else next(limits) for each in constraints]


def _linear(block: RowBlock, signs: Floats, present: Mask) -> Linear:
    from scipy import sparse

    rows = block.rows
    values = rows.values * signs[rows.assets] * rows.scale.repeat(np.diff(rows.starts))
    matrix = sparse.csr_array((values, rows.assets, rows.starts), (len(rows.scale), len(present)))
    lower, upper = rows.lower * rows.scale, rows.upper * rows.scale
    return Linear(matrix[:, np.flatnonzero(present)], lower, upper, name=block.names)


def _convex_set(limit: CustomSet, signs: Floats, present: Mask) -> ConvexSet:
    """The user's projection always sees every asset, with 0 for those absent."""

    def project(weights: Floats) -> Floats:
        everyone = np.zeros(len(present))
        everyone[present] = weights
        nearest = signs * limit.project(signs * everyone)
        if np.abs(nearest[~present]).max(initial=0.0) > FEASIBILITY:
            raise InputError(
                f"The projection on {limit.name} gives weight to an asset that cannot be held at"
                " this date. It must leave the weights of absent assets at 0."
            )
        return nearest[present]

    return ConvexSet(project, name=limit.name)
