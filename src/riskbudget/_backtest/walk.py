"""A backtest under way: the portfolio and equal weights, taken from one date to the next."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from riskbudget._backtest.arguments import ArgumentsByDate
from riskbudget._backtest.ledger import Ledger
from riskbudget._backtest.market import Market
from riskbudget._backtest.notes import doubted_holds, summed_up
from riskbudget._backtest.rebalancer import SURE_REFUSALS, Decision, Rebalancer
from riskbudget._backtest.result import Backtest, Track
from riskbudget._base.calendar import date_text, frequency
from riskbudget._base.errors import Message, RiskBudgetWarning
from riskbudget._base.types import FEASIBILITY
from riskbudget._inputs.estimators import Estimator


class Walk:
    """With `holds`, a date whose data or limits fail makes no trade.

    The record starts at the first purchase.
    """

    def __init__(
        self,
        market: Market,
        arguments: Mapping[str, object],
        estimator: Estimator,
        max_turnover: float,
        cost: float,
        *,
        holds: bool,
    ) -> None:
        self._market, self._max_turnover, self._holds = market, max_turnover, holds
        self._periods_per_year = frequency(market.dates.tz_localize(None))[1]
        self._arguments = ArgumentsByDate(arguments, market.assets, self._periods_per_year)
        self._rebalancer = Rebalancer(market, self._arguments, estimator, max_turnover)
        self._own, self._equal = (Ledger(market.assets.count, cost) for _ in range(2))
        self._decisions: dict[int, Decision] = {}
        self._flags: dict[int, str] = {}
        self._doubted: dict[str, str] = {}
        self._first_error: Exception | None = None

    def step(self, row: int, until: int) -> None:
        """Trade at the close of `row`, and hold to the close of `until`."""
        try:
            self._step(row, until)
        except Exception as error:
            self._name_date(error, row)
            raise

    def _step(self, row: int, until: int) -> None:
        market, holdings = self._market, self._own.holdings
        present = market.universe(row)
        decision = self._rebalancer.decide(row, present, holdings)
        if isinstance(decision, Exception):
            if not self._holds:
                raise decision
            self._flags[row] = f"Held: {str(decision) or type(decision).__name__}"
            if not isinstance(decision, SURE_REFUSALS):
                error = f"{type(decision).__name__}({str(decision)!r})"
                self._doubted[date_text(market.dates[row])] = error
            if not self._decisions:
                self._first_error = self._first_error or self._name_date(decision, row)
                return
            decision = Decision(holdings, np.full(len(holdings), math.nan))
        self._own.trade(decision.weights)
        turnover = self._own.turnover[-1]
        if self._decisions and turnover > self._max_turnover + 2 * FEASIBILITY:
            self._flags[row] = f"Turnover raised to {turnover:.4%}, the least that the limits need."
        self._decisions[row] = decision
        count = np.count_nonzero(present)
        self._equal.trade(present / count if count else self._equal.holdings)
        growth = market.growth(row, until)
        self._own.drift(growth)
        self._equal.drift(growth)

    def _name_date(self, error: Exception, row: int) -> Exception:
        """Put the date in the error's message, so that it keeps its type and details."""
        place = f"At the rebalance of {date_text(self._market.dates[row])}"
        if error.args == (str(error),):
            error.args = (Message(f"{place}: ", *error.args),)
        else:
            error.add_note(f"{place}.")
        return error

    def result(self) -> Backtest:
        import pandas as pd

        if not self._decisions:
            assert self._first_error is not None
            raise self._first_error
        market, decisions = self._market, self._decisions.values()
        dates = market.dates[list(self._decisions)]
        days = market.dates[min(self._decisions) + 1 :]

        def by_date(field: str) -> pd.Series[Any]:
            return pd.Series([getattr(each, field) for each in decisions], dates, name=field)

        def by_asset(field: str) -> pd.DataFrame:
            values = np.array([getattr(each, field) for each in decisions])
            return pd.DataFrame(values, dates, market.assets.index(), copy=False)

        def track(ledger: Ledger, volatility: str) -> Track:
            return Track(
                pd.Series(np.concatenate(ledger.returns), days, name="return"),
                pd.Series(ledger.turnover, dates, name="turnover"),
                by_date(volatility),
            )

        flagged = market.dates[list(self._flags)]
        return Backtest(
            weights=by_asset("weights"),
            risk_shares=by_asset("risk_shares"),
            residual=by_date("residual"),
            formulation=by_date("formulation"),
            flags=pd.Series(list(self._flags.values()), flagged, dtype=object, name="flag"),
            _own=track(self._own, "volatility"),
            _equal=track(self._equal, "equal_weight_volatility"),
            _periods_per_year=self._periods_per_year,
            _attributes=self._arguments.attributes and self._arguments.attributes.for_results(),
        )

    def warnings(self, result: Backtest) -> Iterator[RiskBudgetWarning]:
        dates = self._market.dates
        by_date = {date_text(dates[row]): each for row, each in self._decisions.items()}
        if self._doubted:
            yield doubted_holds(self._doubted)
        yield from summed_up(by_date, result)
