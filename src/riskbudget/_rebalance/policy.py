"""A fund's budgets and limits, stated once for all its assets and applied at any date."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskbudget._api.approach import Approach, read_approach
from riskbudget._api.solving import solve_terms
from riskbudget._api.terms import Terms, read_terms
from riskbudget._base.checks import as_number, require_choice
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, named
from riskbudget._base.reductions import norm
from riskbudget._base.text import listing
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import Budgets, read_budgets
from riskbudget._inputs.constraints import TrackingError
from riskbudget._inputs.dated_tables import weights_by_date
from riskbudget._inputs.dated_weights import DatedWeights
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import BENCHMARK, COLUMN, Names
from riskbudget._inputs.rules.parser import RuleError, parse
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._inputs.shapes import constraint_list
from riskbudget._inputs.snapshots import Snapshots
from riskbudget._inputs.spelling import fold
from riskbudget._kernels.jit import load_numba
from riskbudget._problem.limits.ball import Ball
from riskbudget._problem.limits.percent import percent_warnings
from riskbudget._rebalance.estimates import Risk
from riskbudget._rebalance.leverage import TARGET, Target
from riskbudget._rebalance.turnover import ON_TURNOVERS, Holdings, OnTurnover, Solved, giving_way
from riskbudget._results.portfolio import Result


class Rebalance(NamedTuple):
    """What a policy decides at one date.

    Attributes:
        invested: The portfolio of the assets present, before levering.
        leverage: What its weights are multiplied by.
        raised_turnover: The turnover before levering, if it had to be above its limit.
    """

    invested: Result
    leverage: float
    raised_turnover: float | None
    warnings: list[RiskBudgetWarning]


class Policy:
    """The arguments of `solve` for all the assets, with a limit on turnover and a target.

    Limits on risk are yearly. Each date takes the part that concerns the assets present, from
    the policy that `at` gives for it.

    Attributes:
        first: When every benchmark that has dates is first known; None if none has.
    """

    def __init__(
        self,
        assets: Assets,
        snapshots: Snapshots,
        arguments: Mapping[str, Any],
        *,
        model: object = None,
        max_turnover: float | None = None,
        on_turnover: OnTurnover = "give-way",
        target: Target | None = None,
        yearly_returns: bool = False,
    ) -> None:
        """Check what does not depend on the date.

        Args:
            snapshots: The attributes, which `arguments` leave out.
            model: A covariance of all the assets, whose factors rules may name.
            yearly_returns: Whether `excess_returns` are yearly, and not for the risk's period.
        """
        given = {name: value for name, value in arguments.items() if value is not None}
        self.assets, self.snapshots, self.target = assets, snapshots, target
        self.approach = read_approach(**{k: given.pop(k) for k in Approach._fields if k in given})
        if target is not None and self.approach.lam is not None:
            raise InputError("lam and target_volatility both set the total weight. Give only one.")
        self.max_turnover = math.inf
        if max_turnover is not None:
            self.max_turnover = as_number(max_turnover, "max_turnover")
        if self.max_turnover < 0.0:
            raise InputError(f"max_turnover must not be negative, but is {self.max_turnover:g}.")
        require_choice(on_turnover, "on_turnover", ON_TURNOVERS)
        self.on_turnover = on_turnover
        self.constraints = constraint_list(given.pop("constraints", None))
        self._budgets, self._arguments = given.pop("budgets", None), given
        self._model, self._yearly_returns = model, yearly_returns
        self._last: tuple[object, Terms, Budgets | None] | None = None
        self._dated = {
            place: DatedWeights(table, assets, snapshots.zone)
            for place, benchmark in enumerate(self._benchmarks())
            if (table := weights_by_date(benchmark, assets)) is not None
        }
        self.first = max((each.panel.times[0] for each in self._dated.values()), default=None)
        self._in_use: tuple[list[int], Policy] | None = None
        self._warnings: list[RiskBudgetWarning] = []
        self._check_what_is_fixed()

    def at(self, when: np.datetime64 | None) -> Policy:
        """The policy with its benchmarks' latest weights by a local time, or their last of all."""
        if not (places := [each.place(when) for each in self._dated.values()]):
            return self
        if self._in_use is None or self._in_use[0] != places:
            weights, warnings = self._benchmarks(), dict[str, RiskBudgetWarning]()
            for (which, dated), place in zip(self._dated.items(), places, strict=True):
                weights[which], lost = dated.at(place)
                warnings |= {str(each): each for each in lost}
            policy = self._with_benchmarks(weights)
            policy._warnings = list(warnings.values())
            self._in_use = places, policy
        return self._in_use[1]

    def terms(self, risk: Risk, attributes: Attributes | None) -> tuple[Terms, Budgets | None]:
        """The terms and the budgets under one snapshot. Most dates share the last date's."""
        key = risk.present.tobytes(), attributes, risk.year
        if self._last is None or self._last[0] != key:
            budgets = self._budgets
            if budgets is not None:
                budgets = read_budgets(budgets, self.assets, attributes, risk.present)
            terms = self._read(risk.present, attributes, self.constraints, self._arguments)
            terms = terms._replace(warnings=(*self._warnings, *terms.warnings))
            self._last = key, self._for_the_period(terms, risk), budgets
        return self._last[1:]

    def benchmark(self, present: Mask, attributes: Attributes | None) -> Floats | None:
        """The weights that results are set against, even at a date whose other terms fail."""
        tracking = [each for each in self.constraints if isinstance(each, TrackingError)]
        index = {"benchmark": self._arguments.get("benchmark")}
        return self._read(present, attributes, tracking, index).benchmark

    def rebalance(
        self,
        risk: Risk,
        attributes: Attributes | None,
        holdings: Holdings | None,
        start: Floats | None = None,
    ) -> Rebalance:
        """Solve from the holdings, if there are any, and lever. `start` covers all the assets."""
        load_numba()
        started = time.perf_counter()
        terms, budgets = self.terms(risk, attributes)
        if start is not None:
            terms = terms._replace(start=np.abs(start[risk.present]))
        if holdings is None or self.max_turnover == math.inf:
            result, warnings = solve_terms(terms, risk.cov, budgets, self.approach, started)
            return Rebalance(result, self._leverage(result, risk), None, warnings)

        def solve(turnover: Ball) -> Solved:
            limited = terms.under([*terms.shapes, turnover])
            return solve_terms(limited, risk.cov, budgets, self.approach, time.perf_counter())

        # Limits hold before levering, so holdings are compared without their own leverage.
        holdings = holdings if self.target is None else holdings.unlevered()
        ball = holdings.turnover_limit(self.max_turnover, risk.present, terms.signs)
        gives_way = self.on_turnover == "give-way"
        (result, warnings), raised = giving_way(solve, ball) if gives_way else (solve(ball), None)
        if self.approach.lam is None:
            warnings += percent_warnings([ball], terms.assets)
        return Rebalance(result, self._leverage(result, risk), raised, warnings)

    def look_ahead(self, first: np.datetime64) -> Iterator[RiskBudgetWarning]:
        """Warn of undated attributes that may not have been known at a past date."""
        if (undated := self.snapshots.undated) is None:
            return
        yield from self.snapshots.look_ahead(first)
        columns = [undated.find(each) for each in self._benchmarks() if isinstance(each, str)]
        for rule in self.constraints:
            if isinstance(rule, str):
                columns += _benchmark_columns(rule, Names(self.assets, undated))
        if names := [repr(column) for column in dict.fromkeys(columns) if column is not None]:
            yield RiskBudgetWarning(
                f"The benchmark {listing(names)} has no dates, so it looks ahead: it gives a past"
                " date sizes that may not have been known then. Give the attributes by date and"
                " asset.",
                cause="look_ahead",
            )

    def _read(
        self,
        present: Mask | None,
        attributes: Attributes | None,
        constraints: Sequence[object],
        arguments: Mapping[str, Any],
    ) -> Terms:
        return read_terms(
            self.assets,
            self._model,
            None if present is None or present.all() else present,
            constraints=constraints,
            attributes=attributes,
            invested=self.approach.lam is None,
            **arguments,
        )

    def _benchmarks(self) -> list[object]:
        tracked = (each.benchmark for each in self.constraints if isinstance(each, TrackingError))
        return [self._arguments.get("benchmark"), *tracked]

    def _with_benchmarks(self, benchmarks: list[Any]) -> Policy:
        """A policy for one date, with these in the place of its `_benchmarks`."""
        policy, given = copy.copy(self), iter(benchmarks)
        policy._arguments = self._arguments | {"benchmark": next(given)}
        policy.constraints = [
            replace(each, benchmark=next(given)) if isinstance(each, TrackingError) else each
            for each in self.constraints
        ]
        policy._dated, policy._last, policy._in_use = {}, None, None
        return policy

    def _check_what_is_fixed(self) -> None:
        """A malformed argument is no fault of any date, so it must not be held or named by one."""
        # Equal weights stand in for a benchmark that has dates.
        equal = [1.0 if at in self._dated else each for at, each in enumerate(self._benchmarks())]
        own = self._with_benchmarks(equal)
        # Text names a rule or a column, whose meaning follows the snapshots.
        fixed = [c for c in own.constraints if not isinstance(getattr(c, "benchmark", c), str)]
        given = {name: each for name, each in own._arguments.items() if not isinstance(each, str)}
        self._read(None, None, fixed, given)

    def _for_the_period(self, terms: Terms, risk: Risk) -> Terms:
        """Restate what is yearly for the period of the risk."""
        if self._yearly_returns and terms.returns.any():
            terms = terms._replace(returns=terms.returns * risk.years(named("excess_returns")))
        yearly = [shape.name for shape in terms.shapes if shape.limits_risk]
        # Scenarios take no limit on risk, whatever their period, and solving says so.
        if not yearly or isinstance(risk.cov, Scenarios):
            return terms
        periods = risk.year.periods_for(f"The limit {yearly[0]!r}")
        if risk.year.periods is None:
            terms = terms._replace(warnings=(*terms.warnings, *map(_in_its_own_period, yearly)))
        return terms.under([shape.per_period(periods) for shape in terms.shapes])

    def _leverage(self, invested: Result, risk: Risk) -> float:
        if self.target is None:
            return 1.0
        volatility = invested.volatility * math.sqrt(risk.year.periods_for(TARGET))
        # The solver's total is 1 only to rounding, which must not take the leverage past its cap.
        most = self.target.max_leverage / norm(invested._weights, 1)
        return min(self.target.volatility / volatility, most)


def _in_its_own_period(limit: str) -> RiskBudgetWarning:
    message = Message(
        f"The limit {limit!r} holds in the covariance's own period. For a yearly limit, give ",
        named("periods_per_year"),
        ", which is 1 if that period is a year.",
    )
    return RiskBudgetWarning(message, cause="units")


def _benchmark_columns(text: str, names: Names) -> Iterator[str]:
    """The columns that stand for a benchmark in a rule. A fault in it is reported elsewhere."""
    with suppress(RuleError):
        rule = parse(text)
        so_called = (t for t in rule.lower + rule.subject + rule.upper if fold(t.name) == BENCHMARK)
        for term in rule.lower + rule.upper if rule.benchmarked else so_called:
            meanings = [] if term.name is None else names.meanings(term.name)
            yield from (meaning.name for meaning in meanings if meaning.source == COLUMN)
