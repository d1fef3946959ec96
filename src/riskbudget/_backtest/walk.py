"""A backtest under way: the portfolio and those it is compared with, from date to date."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from riskbudget._backtest.arguments import ArgumentsByDate
from riskbudget._backtest.cash import Cash
from riskbudget._backtest.ledger import Ledger, Ruin
from riskbudget._backtest.leverage import CAP, TARGET
from riskbudget._backtest.market import Market
from riskbudget._backtest.notes import doubted_holds, summed_up
from riskbudget._backtest.rebalancer import SURE_REFUSALS, Decision, Rebalancer
from riskbudget._backtest.result import Backtest
from riskbudget._backtest.track import Track
from riskbudget._base.calendar import date_text
from riskbudget._base.errors import InputError, Message, NoSolutionError, RiskBudgetWarning
from riskbudget._base.types import Mask
from riskbudget._inputs.attributes import Attributes


class Walk:
    """With `holds`, a date whose data or limits fail makes no trade.

    The record starts at the first purchase.
    """

    def __init__(
        self,
        market: Market,
        arguments: ArgumentsByDate,
        rebalancer: Rebalancer,
        cash: Cash,
        cost: float,
        *,
        holds: bool,
    ) -> None:
        self._market, self._arguments, self._rebalancer = market, arguments, rebalancer
        self._cash, self._holds = cash, holds
        count = market.assets.count
        self._own = Ledger("The portfolio", count, cost)
        self._equal = Ledger("The portfolio of equal weights", count, cost)
        # An index pays no costs.
        self._benchmark = Ledger("The benchmark", count, 0.0) if arguments.benchmark else None
        self._ledgers = [each for each in (self._own, self._equal, self._benchmark) if each]
        self._decisions: dict[int, Decision] = {}
        self._facts: list[dict[str, Any]] = []
        self._flags: dict[int, str] = {}
        self._doubted: dict[str, str] = {}
        self._first_error: Exception | None = None

    def step(self, row: int, until: int) -> None:
        """Trade at the close of `row`, and hold to the close of `until`."""
        try:
            self._step(row, until)
        except Ruin as ruin:
            raise self._name_date(self._ruined(ruin, row), row) from None
        except Exception as error:
            self._name_date(error, row)
            raise

    def _step(self, row: int, until: int) -> None:
        market, holdings = self._market, self._own.holdings
        attributes, members = self._arguments.snapshots.at(market.times[row])
        present = market.universe(row) & members
        decision = self._rebalancer.decide(row, present, attributes, holdings)
        if isinstance(decision, Exception):
            self._hold(row, decision)
            if not self._decisions:
                return
            decision = Decision(holdings, np.full(len(holdings), math.nan))
        elif (turnover := decision.raised_turnover) is not None:
            self._flags[row] = f"Turnover raised to {turnover:.4%}, the least that the limits need."
        self._decisions[row] = decision
        if attributes is not None:
            self._facts.append(attributes.columns)
        self._own.trade(decision.weights)
        self._trade_the_others(present, attributes)
        growth, cash_growth = market.growth(row, until), self._cash.growth(row, until)
        for ledger in self._ledgers:
            ledger.drift(growth, cash_growth)

    def _hold(self, row: int, error: Exception) -> None:
        if not self._holds:
            raise error
        self._flags[row] = f"Held: {str(error) or type(error).__name__}"
        if not isinstance(error, SURE_REFUSALS):
            date = date_text(self._market.dates[row])
            self._doubted[date] = f"{type(error).__name__}({str(error)!r})"
        if not self._decisions:
            self._first_error = self._first_error or self._name_date(error, row)

    def _trade_the_others(self, present: Mask, attributes: Attributes | None) -> None:
        """They trade at a date that was held too, unless they lack the data."""
        count = np.count_nonzero(present)
        self._equal.trade(present / count if count else self._equal.holdings)
        if self._benchmark is not None and self._arguments.benchmark is not None:
            weights = self._benchmark.holdings
            # The portfolio has met the same error, and is flagged with it.
            with suppress(InputError):
                weights = self._arguments.benchmark.weights(present, attributes)
            self._benchmark.trade(weights)

    def _ruined(self, ruin: Ruin, row: int) -> NoSolutionError:
        date, weights = date_text(self._market.dates[row + ruin.steps]), ruin.ledger.holdings
        message = f"{ruin.ledger.name} loses all its value by {date}"
        if ruin.ledger is self._own and self._rebalancer.target is not None:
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

    def result(self) -> Backtest:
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
            _periods_per_year=self._arguments.periods_per_year,
            _facts=self._facts,
        )

    def warnings(self, result: Backtest) -> Iterator[RiskBudgetWarning]:
        dates = self._market.dates
        noted = {date_text(dates[row]): each for row, each in self._decisions.items() if each.notes}
        if self._doubted:
            yield doubted_holds(self._doubted)
        yield from summed_up(noted, result)
