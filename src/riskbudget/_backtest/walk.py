"""A backtest under way: the portfolio and those it is compared with, from date to date."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from riskbudget._api.clusters import CLUSTER
from riskbudget._api.terms import read_start
from riskbudget._backtest.cash import Cash
from riskbudget._backtest.coverage import Coverage
from riskbudget._backtest.decision import SKIPPED, Decision, broken_by_levering
from riskbudget._backtest.ledger import Ledger, Ruin
from riskbudget._backtest.result import Backtest
from riskbudget._backtest.schedule import Schedule
from riskbudget._backtest.summing_up import summed_up, suspect_holds
from riskbudget._backtest.track import Track
from riskbudget._base.calendar import date_text
from riskbudget._base.checks import require_choice
from riskbudget._base.errors import InputError, Message, NoSolutionError, RiskBudgetError
from riskbudget._base.progress import progress_bar
from riskbudget._base.reporting import issue
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes, Sources
from riskbudget._inputs.constraints import Turnover
from riskbudget._inputs.target import CAP, TARGET
from riskbudget._rebalance.clustering import Clustering
from riskbudget._rebalance.estimates import Estimates
from riskbudget._rebalance.market import Market
from riskbudget._rebalance.policy import Policy
from riskbudget._rebalance.turnover import Holdings

OnError: TypeAlias = Literal["raise", "hold"]
ON_ERRORS: tuple[OnError, ...] = get_args(OnError)

Progress: TypeAlias = Callable[[int, int], object] | bool

#: Errors that only the data or the limits cause.
_SURE_REFUSALS = (RiskBudgetError, np.linalg.LinAlgError, FloatingPointError)

#: How an estimator may refuse its data. scikit-learn raises ValueError, but so do many bugs.
_REFUSALS = (*_SURE_REFUSALS, ValueError, ArithmeticError)

#: Seconds after which a run counts as long, and shows its progress.
_LONG_RUN = 1.0


class Walk:
    """One run through the dates. Its record starts at the first purchase."""

    def __init__(
        self,
        market: Market,
        estimates: Estimates,
        policy: Policy,
        rebalance: object,
        cash_rate: object,
        borrow_spread: object,
        on_error: OnError,
        clusters: int | None,
        start: object = None,
    ) -> None:
        """Check the arguments, which are those of `backtest`."""
        require_choice(on_error, "on_error", ON_ERRORS)
        if any(isinstance(constraint, Turnover) for constraint in policy.constraints):
            raise InputError(
                "A Turnover constraint is measured from one set of holdings, but they change at"
                " each date of a backtest. Pass max_turnover instead."
            )
        self._market, self._estimates, self._policy = market, estimates, policy
        self._schedule = Schedule(rebalance, market, policy.snapshots, policy.first)
        if policy.target is not None:
            market.year(self._schedule.rows[0]).periods_for(TARGET)
        self._cash = Cash(cash_rate, borrow_spread, market, self._schedule.rows[0])
        self._holds, count = on_error == "hold", market.assets.count
        #: Each solve starts from the answer before. Zeros leave the start to the solver.
        self._start = read_start(0.0 if start is None else start, market.assets)
        self._own = Ledger("The portfolio", count)
        self._equal = Ledger("The portfolio of equal weights", count)
        self._benchmark: Ledger | None = None
        self._coverage = Coverage(market)
        self._decisions: dict[int, Decision] = {}
        self._clustering = None if clusters is None else Clustering(market.assets, clusters)
        self._clusters: dict[int, NDArray[Any]] = {}
        self._flags: dict[int, str] = {}
        self._suspect: dict[str, str] = {}
        self._first_error: Exception | None = None

    def run(self, progress: Progress | None) -> Backtest:
        """Trade at each date of the schedule, and issue the warnings."""
        rows, dates = self._schedule.rows, self._market.dates
        # These come before the run, since they may explain why it fails.
        issue(*self._schedule.warnings, *self._policy.snapshots.warnings())
        issue(*self._policy.look_ahead(self._market.times[rows[0]]))
        issue(*self._estimates.warnings, *self._cash.warnings)
        try:
            self._walk(rows, progress)
            result = self._result()
        except RiskBudgetError:
            # A fault in the prices may be why the date failed.
            issue(*self._coverage.screened())
            raise
        issue(*self._coverage.screened(), *self._coverage.never_held())
        if self._suspect:
            issue(suspect_holds(self._suspect))
        warned = {date_text(dates[r]): each for r, each in self._decisions.items() if each.warnings}
        issue(*summed_up(warned, result))
        return result

    def _walk(self, rows: list[int], progress: Progress | None) -> None:
        ends = [*rows[1:], len(self._market.dates) - 1]
        with _counter(progress, len(rows)) as count:
            for done, (row, until) in enumerate(zip(rows, ends, strict=True), 1):
                try:
                    self._step(row, until)
                except Ruin as ruin:
                    raise self._name_date(self._ruined(ruin, row), row) from None
                except Exception as error:
                    self._name_date(error, row)
                    raise
                count(done)

    def _step(self, row: int, until: int) -> None:
        """Trade at the close of `row`, and hold to the close of `until`."""
        market, holdings = self._market, self._own.holdings
        attributes, members = self._policy.snapshots.at(market.times[row])
        present = market.present(row, members)
        self._coverage.add(row, until, members, present)
        if isinstance(outcome := self._decide(row, present, attributes), Exception):
            self._hold(row, outcome)
            if not self._decisions:
                return
            decision, benchmark = Decision(holdings, np.full(len(holdings), math.nan)), None
            # The yardsticks trade all the same, unless they lack the data too.
            with suppress(InputError):
                benchmark = self._policy.at(market.times[row]).benchmark(present, attributes)
        else:
            decision, benchmark = outcome
        if not self._decisions and benchmark is not None:
            self._benchmark = Ledger("The benchmark", len(present))
        self._decisions[row] = decision
        count = np.count_nonzero(present)
        trades = count and decision.formulation != SKIPPED
        targets = {self._own: decision.weights, self._equal: present / count if trades else None}
        if self._benchmark is not None:
            targets[self._benchmark] = None if benchmark is None else _spread(benchmark, present)
        growth, cash_growth = market.growth(row, until), partial(self._cash.growth, row, until)
        trading = self._policy.trading
        rates = trading.rates(attributes, present) if trading.has_costs else None
        for ledger, weights in targets.items():
            # An index pays no costs.
            own_rates = None if ledger is self._benchmark else rates
            ledger.trade(ledger.holdings if weights is None else weights, own_rates)
            ledger.drift(growth, cash_growth)

    def _decide(
        self, row: int, present: Mask, attributes: Attributes | None
    ) -> tuple[Decision, Floats | None] | Exception:
        """The decision and the benchmark, or the error that this date's data or limits cause."""
        year = self._market.year(row)
        try:
            returns = self._market.returns(row, present)
            estimated = self._estimates.estimate(returns, year)
        except _REFUSALS as error:
            return error
        risk = self._estimates.risk(estimated, returns, present, year)
        # The first purchase is exempt from the limits on turnover, and from the aversion to costs.
        holdings = Holdings(self._own.holdings) if self._decisions else None
        try:
            policy = self._policy.at(self._market.times[row])
            if self._clustering is not None:
                attributes = self._clustering.added_to(attributes, risk)
                self._clusters[row] = attributes.columns[CLUSTER]
            rebalance = policy.rebalance(risk, attributes, holdings, self._start)
        except RiskBudgetError as error:
            return error
        if (turnover := rebalance.raised_turnover) is not None and rebalance.kept is None:
            self._flags[row] = f"Turnover raised to {turnover:.4%}, the least that the limits need."
        decision = Decision.of(rebalance, risk, year, self._market.whole_year)
        if policy.scales and rebalance.kept is None:
            region = policy.terms(risk, attributes)[0].region
            decision.warnings.extend(broken_by_levering(rebalance, region))
        self._start, active = _spread(rebalance.solved._weights, present), rebalance.solved._active
        return decision, None if active is None else active.benchmark

    def _hold(self, row: int, error: Exception) -> None:
        if not self._holds:
            raise error
        self._flags[row] = f"Held: {str(error) or type(error).__name__}"
        if not isinstance(error, _SURE_REFUSALS):
            date = date_text(self._market.dates[row])
            self._suspect[date] = f"{type(error).__name__}({str(error)!r})"
        if not self._decisions:
            self._first_error = self._first_error or self._name_date(error, row)

    def _ruined(self, ruin: Ruin, row: int) -> NoSolutionError:
        date, weights = date_text(self._market.dates[row + ruin.steps]), ruin.ledger.holdings
        message = f"{ruin.ledger.name} loses all its value by {date}"
        if ruin.ledger is self._own and self._policy.target is not None:
            leverage = f", at a leverage of {np.abs(weights).sum():.3g}. Lower "
            message = Message(message, leverage, TARGET, ", or cap the leverage with ", CAP)
        return NoSolutionError(Message(message, "."), "ruin")

    def _name_date(self, error: Exception, row: int) -> Exception:
        """Put the date in the error's message, so that it keeps its type and details."""
        place = f"At the rebalance of {date_text(self._market.dates[row])}"
        if error.args == (str(error),):
            error.args = (Message(f"{place}: ", *error.args),)
        else:
            error.add_note(f"{place}.")
        return error

    def _result(self) -> Backtest:
        import pandas as pd

        if not self._decisions:
            assert self._first_error is not None
            raise self._first_error
        market, decisions, first = self._market, self._decisions.values(), min(self._decisions)
        dates, days = market.dates[list(self._decisions)], market.dates[first + 1 :]

        def by_date(field: str) -> pd.Series[Any]:
            return pd.Series([getattr(each, field) for each in decisions], dates, name=field)

        def by_asset(field: str) -> pd.DataFrame:
            values = np.array([getattr(each, field) for each in decisions])
            return pd.DataFrame(values, dates, market.assets.index(), copy=False)

        def track(ledger: Ledger, whose: str) -> Track:
            forecasts = [getattr(each.forecasts, whose) for each in decisions]
            return Track(
                pd.Series(np.concatenate(ledger.returns), days, name="return"),
                pd.Series(ledger.turnover, dates, name="turnover"),
                *(pd.Series(figures, dates) for figures in zip(*forecasts, strict=True)),
            )

        flagged = market.dates[list(self._flags)]
        return Backtest(
            weights=by_asset("weights"),
            risk_shares=by_asset("risk_shares"),
            residual=by_date("residual"),
            formulation=by_date("formulation"),
            flags=pd.Series(list(self._flags.values()), flagged, dtype=object, name="flag"),
            _own=track(self._own, "own"),
            _equal=track(self._equal, "equal"),
            _benchmark=track(self._benchmark, "benchmark") if self._benchmark else None,
            _cash_returns=self._cash.returns(first),
            _periods_per_year=market.whole_year.periods,
            _measure=self._estimates.title,
            _facts=self._facts(),
        )

    def _facts(self) -> list[Sources]:
        """The attributes at each rebalance. A date that was held keeps the last clusters."""
        rows, places = list(self._decisions), np.arange(self._market.assets.count)
        facts = self._policy.snapshots.kept(self._market.times[rows])
        if not self._clusters:
            return facts
        found = np.maximum.accumulate([row * (row in self._clusters) for row in rows]).tolist()
        return [
            [*own, ({CLUSTER: self._clusters[row]}, places)]
            for own, row in zip(facts or [[]] * len(rows), found, strict=True)
        ]


def _spread(weights: Floats, present: Mask) -> Floats:
    """The weights of the assets present, among all the assets."""
    everyone = np.zeros(len(present))
    everyone[present] = weights
    return everyone


@contextmanager
def _counter(progress: Progress | None, total: int) -> Iterator[Callable[[int], object]]:
    """A function that passes the number of dates done to whatever `progress` asks for."""
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress not in (True, False, None):
        raise InputError(f"progress must be True, False or a function, not {progress!r}.")
    elif progress:
        with progress_bar("Rebalancing", total, delay=_LONG_RUN) as bar:
            yield lambda done: bar.step(f"Rebalancing: {done:,} of {total:,} dates")
    else:
        yield lambda _: None
