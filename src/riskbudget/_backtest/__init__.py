"""Rebalancing through history.

`market` says what was known at each date, `mandate` restates solve's arguments for the assets of
that date, `rebalancer` solves it, and `ledger` keeps the accounts that `result` reports.
"""

from riskbudget._backtest.api import backtest
from riskbudget._backtest.result import Backtest

__all__ = ["Backtest", "backtest"]
