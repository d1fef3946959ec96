"""Rebalancing through history.

`walk` goes from date to date. At each, `market` says what was known, `arguments` restates those of
`solve` for the assets present, `rebalancer` solves, and `ledger` keeps the accounts. `result`
reports them, `notes` sums up the warnings, and `charts` draws the result.

`import riskbudget` loads this package, so pandas is imported only inside functions.
"""

from riskbudget._backtest.api import backtest
from riskbudget._backtest.result import Backtest

__all__ = ["Backtest", "backtest"]
