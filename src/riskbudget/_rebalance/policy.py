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

from riskbudget._api.approach import APPROACH, read_approach
from riskbudget._api.comparisons.decompose import portfolio_of
from riskbudget._api.reading import pose
from riskbudget._api.risks import given_risk
from riskbudget._api.solving import solve_terms
from riskbudget._api.terms import Terms, read_terms
from riskbudget._base.errors import Message, RiskBudgetWarning, named
from riskbudget._base.text import listing
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import Budgets, read_budgets
from riskbudget._inputs.constraints import TrackingError
from riskbudget._inputs.costs import trading_costs
from riskbudget._inputs.dated_tables import weights_by_date
from riskbudget._inputs.dated_weights import DatedWeights
from riskbudget._inputs.factor_budgets import FACTOR_ARGUMENTS
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import BENCHMARK, COLUMN, Names
from riskbudget._inputs.rules.parser import RuleError, parse
from riskbudget._inputs.shapes import constraint_list
from riskbudget._inputs.snapshots import Snapshots
from riskbudget._inputs.spelling import fold
from riskbudget._inputs.statement import Statement
from riskbudget._inputs.target import TARGET
from riskbudget._kernels.jit import load_numba
from riskbudget._problem.limits.ball import Ball
from riskbudget._problem.limits.costs import TradingCosts
from riskbudget._problem.limits.percent import percent_warnings
from riskbudget._problem.limits.shape import Shape
from riskbudget._problem.problem import Problem
from riskbudget._rebalance.estimates import Risk
from riskbudget._rebalance.trading import Trading
from riskbudget._rebalance.turnover import Holdings, Solved, giving_way
from riskbudget._results.check import Check
from riskbudget._results.limits import limits_held
from riskbudget._results.portfolio import Portfolio, Result
from riskbudget._results.records import Limit


class Rebalance(NamedTuple):
    """What a policy decides at one date.

    Attributes:
        solved: The portfolio of the assets present, as its limits hold.
        multiple: What its weights are multiplied by. It is 1 under the levered formulation.
        raised_turnover: Its turnover, if that had to be above the limit.
        kept: The holdings, where they are too near to it to be traded.
    """

    solved: Result
    multiple: float
    raised_turnover: float | None
    warnings: list[RiskBudgetWarning]
    kept: Portfolio | None


class Policy:
    """The arguments of `solve` for all the assets, and how it trades.

    Limits on risk and the target are yearly. Each date takes the part that concerns the assets
    present, from the policy that `at` gives for it.

    Attributes:
        first: When every benchmark that has dates is first known; None if none has.
        scales: Whether the portfolio is levered after it is solved, so that limits hold before.
    """

    def __init__(
        self,
        assets: Assets,
        snapshots: Snapshots,
        arguments: Mapping[str, Any],
        trading: Trading,
        *,
        model: object = None,
        yearly_returns: bool = False,
    ) -> None:
        """Check what does not depend on the date.

        Args:
            snapshots: The attributes, which `arguments` leave out.
            model: A covariance of all the assets, whose factors rules may name.
            yearly_returns: Whether `excess_returns` are yearly, and not for the risk's period.
        """
        given = {name: value for name, value in arguments.items() if value is not None}
        self.assets, self.snapshots, self.trading = assets, snapshots, trading
        self.approach = read_approach(**{k: given.pop(k) for k in APPROACH if k in given})
        self.target = self.approach.target
        self.scales = self.target is not None and self.approach.formulation != "levered"
        self.constraints = constraint_list(given.pop("constraints", None))
        self._budgets, self._arguments = given.pop("budgets", None), given
        self._factors = None if model is None else given_risk(model).factors
        self._yearly_returns = yearly_returns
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
        key = risk.present.tobytes(), attributes, risk.year, risk.factors
        if self._last is None or self._last[0] != key:
            budgets = self._budgets
            if budgets is not None:
                budgets = read_budgets(budgets, self.assets, attributes, risk.present)
            terms = self._read(risk.present, attributes, self.constraints, self._arguments, risk)
            terms = terms._replace(warnings=(*self._warnings, *terms.warnings))
            self._last = key, self._for_the_period(terms, risk), budgets
        _, terms, budgets = self._last
        return terms._replace(history=risk.history) if terms.region.curved else terms, budgets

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
        target = self.target and self.target.per_period(risk.year.periods_for(TARGET))
        approach = self.approach._replace(target=None if self.scales else target)

        origin = holdings and self.as_limited(holdings)
        turnover = origin and self.turnover(risk, attributes, origin)
        costs = None
        if origin and self.trading.cost_aversion:
            costs = self.costs(risk, attributes, origin)

        def solve(ball: Ball | None) -> Solved:
            own = _with_shapes(terms, costs, ball)
            since = time.perf_counter() if ball else started
            return solve_terms(own, risk.cov, budgets, approach, since)

        if turnover is not None and self.trading.on_turnover == "give-way":
            (result, warnings), raised = giving_way(solve, turnover)
        else:
            (result, warnings), raised = solve(turnover), None
        if turnover is not None and approach.is_invested:
            warnings += percent_warnings([turnover], terms.assets)
        multiple = 1.0
        if target is not None and self.scales:
            multiple = target.multiple(result.volatility, result._gross_exposure)
        kept = holdings and self._kept(risk, attributes, holdings, multiple * result._weights)
        return Rebalance(result, multiple, raised, warnings, kept)

    def as_limited(self, holdings: Holdings) -> Holdings:
        """The holdings as the limits speak of them: without their leverage, if that comes after."""
        return holdings.unlevered() if self.scales else holdings

    def costs(
        self, risk: Risk, attributes: Attributes | None, holdings: Holdings
    ) -> TradingCosts | None:
        """The costs of trading from these holdings, if trading costs anything."""
        if not (trading := self.trading).has_costs:
            return None
        rates = trading.rates(attributes, risk.present)
        signs = self.terms(risk, attributes)[0].signs
        costs = trading_costs(*holdings, rates, trading.cost_aversion, None).among(risk.present)
        return costs if signs is None else replace(costs, center=signs * costs.center)

    def turnover(
        self, risk: Risk, attributes: Attributes | None, holdings: Holdings
    ) -> Ball | None:
        """The limit on the turnover from these holdings, if there is one."""
        if (most := self.trading.max_turnover) == math.inf:
            return None
        return holdings.turnover_limit(most, risk.present, self.terms(risk, attributes)[0].signs)

    def pose(
        self, risk: Risk, attributes: Attributes | None, *shapes: Shape | None
    ) -> tuple[Statement, Problem]:
        """The problem of this date, with any further shapes, for weights that are not solved."""
        terms, budgets = self.terms(risk, attributes)
        terms = _with_shapes(terms, *shapes)
        return pose(terms, risk.cov, budgets, self.approach.options.check_definite)

    def check(self, statement: Statement, problem: Problem, holdings: Holdings) -> Check:
        """Set the holdings, of the statement's assets, against the limits as a solve keeps them."""
        weights, gross = holdings.weights, holdings.gross_exposure
        limits = limits_held(statement, problem, self.as_limited(holdings).weights)
        if self.target is not None and (cap := self.target.max_leverage) < math.inf:
            limits += (Limit(f"leverage <= {cap:g}", gross, 0.0, cap, 0.0, False),)
        held = portfolio_of(statement, problem, statement.signs * weights, "given", problem.budgets)
        return Check(limits=limits, portfolio=held, _leverage=gross if self.scales else None)

    def _kept(
        self, risk: Risk, attributes: Attributes | None, holdings: Holdings, weights: Floats
    ) -> Portfolio | None:
        """The holdings as a portfolio, if they keep the limits and are too near to trade."""
        least, present = self.trading.min_turnover, risk.present
        if not least or holdings.trades_to(weights, present) >= least:
            return None
        held = holdings.weights[present]
        if holdings.others or holdings.weights[~present].any() or not held.any():
            return None
        statement, problem = self.pose(risk, attributes)
        if (statement.signs * held < 0.0).any():
            return None
        found = self.check(statement, problem, Holdings(held))
        return None if found.breaches else found.portfolio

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
        risk: Risk | None = None,
    ) -> Terms:
        return read_terms(
            self.assets,
            None,
            None if present is None or present.all() else present,
            constraints=constraints,
            attributes=attributes,
            factors=self._factors or (risk.factors if risk else None),
            invested=self.approach.is_invested,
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
        # An estimator's factors are not known before its first date.
        given = {name: each for name, each in given.items() if name not in FACTOR_ARGUMENTS}
        self._read(None, None, fixed, given)

    def _for_the_period(self, terms: Terms, risk: Risk) -> Terms:
        """Restate what is yearly for the period of the risk."""
        if self._yearly_returns and terms.returns.any():
            terms = terms._replace(returns=terms.returns * risk.years(named("excess_returns")))
        yearly = [shape.name for shape in terms.shapes if shape.limits_risk]
        if not yearly:
            return terms
        periods = risk.year.periods_for(f"The limit {yearly[0]!r}")
        if risk.year.periods is None:
            terms = terms._replace(warnings=(*terms.warnings, *map(_in_its_own_period, yearly)))
        return terms.under([shape.per_period(periods) for shape in terms.shapes])


def _with_shapes(terms: Terms, *shapes: Shape | None) -> Terms:
    """The terms with those of the shapes that there are. Unchanged, they keep their region."""
    return terms.under([*terms.shapes, *filter(None, shapes)]) if any(shapes) else terms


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
