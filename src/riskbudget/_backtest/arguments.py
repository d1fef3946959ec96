"""The arguments of `solve`, read once for all the assets and restated for those of each date."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from riskbudget._backtest.benchmarks import Benchmark, benchmark_columns
from riskbudget._backtest.leverage import require_periods
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.text import listing
from riskbudget._base.types import (
    Floats,
    Mask,
)
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import budget_vector
from riskbudget._inputs.constraints import (
    TrackingError,
    Turnover,
)
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import FactorColumns
from riskbudget._inputs.shapes import constraint_list, read_shapes
from riskbudget._inputs.snapshots import Snapshots
from riskbudget._inputs.statement import read_signs
from riskbudget._problem.limits.shape import Shape
from riskbudget._results.portfolio import Portfolio


class Restated(NamedTuple):
    """For the assets present, by position. `benchmark` is the one that results are set against."""

    arguments: dict[str, Any]
    benchmark: Floats | None
    doubts: list[RiskBudgetWarning]


class _Tracked(NamedTuple):
    limit: TrackingError
    benchmark: Benchmark


class ArgumentsByDate:
    """Checks the arguments once. Values by position are in the order of the prices' columns.

    Attributes:
        snapshots: The attributes.
        start: Where the first solve starts; zeros leave that to the solver.
        benchmark: The argument, or else that of the only `TrackingError`, as in `solve`.
    """

    def __init__(
        self,
        arguments: Mapping[str, Any],
        assets: Assets,
        periods_per_year: float | None,
        zone: tzinfo | None = None,
        factors: FactorColumns | None = None,
    ) -> None:
        """`zone` is that of the prices, and `factors` those of a model of all the assets."""
        given = {name: value for name, value in arguments.items() if value is not None}
        self._assets, self.periods_per_year, self._factors = assets, periods_per_year, factors
        self.snapshots = Snapshots(given.pop("attributes", None), assets, zone)
        start = given.pop("start", 0.0)
        start = start.weights if isinstance(start, Portfolio) else start
        self.start = assets.holdings(start, "start")[0]
        self._budgets = given.pop("budgets", None)
        signs = read_signs(given.pop("signs", None), assets)
        self._vectors = {} if signs is None else {"signs": signs}
        if (returns := given.pop("excess_returns", None)) is not None:
            self._vectors["excess_returns"] = assets.vector(returns, "excess_returns")
        self._index = None
        if (benchmark := given.pop("benchmark", None)) is not None:
            self._index = Benchmark(benchmark, assets, "benchmark", rescales=True)
        self._constraints = _read(constraint_list(given.pop("constraints", None)), assets, signs)
        tracked = [each.benchmark for each in self._constraints if isinstance(each, _Tracked)]
        tracked = [each for each in tracked if not each.is_empty]
        self.benchmark = self._index or (tracked[0] if len(tracked) == 1 else None)
        self._benchmarks = [self._index, *tracked] if self._index else tracked
        self._unchanged = given
        self._last: tuple[bytes, Attributes | None, Restated] | None = None

    def on(self, present: Mask, when: np.datetime64 | None = None) -> dict[str, Any]:
        """The arguments for those of a snapshot's members that are present; by default the last."""
        return self.restated(present, self.snapshots.at(when).attributes).arguments

    def restated(self, present: Mask, attributes: Attributes | None) -> Restated:
        """Under one snapshot's attributes. Most dates share the answer of the date before."""
        last = self._last
        if last is None or last[0] != present.tobytes() or last[1] is not attributes:
            last = self._last = present.tobytes(), attributes, self._restate(present, attributes)
        return last[2]

    def look_ahead(self) -> Iterator[RiskBudgetWarning]:
        """A warning if undated columns serve as benchmarks."""
        if (undated := self.snapshots.undated) is None:
            return
        columns = [undated.find(each.column) for each in self._benchmarks if each.column]
        for rule in self._constraints:
            if isinstance(rule, str):
                columns += benchmark_columns(rule, self._assets, undated)
        if names := [repr(column) for column in dict.fromkeys(columns) if column is not None]:
            yield RiskBudgetWarning(
                f"The benchmark {listing(names)} has no dates, so it looks ahead: it gives a past"
                " date sizes that may not have been known then. Give the attributes by date and"
                " asset.",
                cause="look_ahead",
            )

    def _restate(self, present: Mask, attributes: Attributes | None) -> Restated:
        arguments: dict[str, Any] = {name: each[present] for name, each in self._vectors.items()}
        if self._budgets is not None:
            arguments["budgets"] = budget_vector(self._budgets, self._assets, attributes, present)
        weights = {each: each.weights(present, attributes) for each in self._benchmarks}
        if self._index is not None:
            arguments["benchmark"] = weights[self._index][present]
        index = None if self._index is None else weights[self._index]
        arguments["constraints"] = [
            self._limit(each, present, attributes, index) for each in self._constraints
        ]
        doubts = []
        if lost := max((each.lost(present, attributes) for each in weights), default=0.0):
            message = (
                f"{100 * lost:.3g}% of the benchmark cannot be held, so the rest stands for it,"
                " rescaled."
            )
            doubts.append(RiskBudgetWarning(message, cause="benchmark"))
        benchmark = None if self.benchmark is None else weights[self.benchmark][present]
        return Restated(self._unchanged | arguments, benchmark, doubts)

    def _limit(
        self,
        limit: str | _Tracked | Shape,
        present: Mask,
        attributes: Attributes | None,
        benchmark: Floats | None,
    ) -> Shape:
        """A limit as a shape on the assets present, for one period."""
        if isinstance(limit, Shape):
            return limit.among(present)
        given: str | TrackingError
        if isinstance(limit, _Tracked):
            given = replace(limit.limit, benchmark=limit.benchmark.weights(present, attributes))
        else:
            given = limit
        signs = self._vectors.get("signs")
        [shape] = read_shapes(
            [given], self._assets, attributes, signs, benchmark, self._factors, present
        )
        if shape.limits_risk:
            return shape.per_period(require_periods(self.periods_per_year, repr(shape.name)))
        return shape


def _read(
    constraints: list[object], assets: Assets, signs: Floats | None
) -> list[str | _Tracked | Shape]:
    """What may depend on the snapshot as it is, and the rest checked and in asset order."""
    if any(isinstance(constraint, Turnover) for constraint in constraints):
        raise InputError(
            "A Turnover constraint is measured from one set of holdings, but they change at each"
            " date of a backtest. Pass max_turnover instead."
        )
    fixed = [each for each in constraints if not isinstance(each, str | TrackingError)]
    shapes = iter(read_shapes(fixed, assets, None, signs))

    def read(constraint: object) -> str | _Tracked | Shape:
        if isinstance(constraint, TrackingError):
            given, argument = constraint.benchmark, "TrackingError.benchmark"
            return _Tracked(constraint, Benchmark(given, assets, argument, rescales=False))
        return constraint if isinstance(constraint, str) else next(shapes)

    return [read(constraint) for constraint in constraints]
