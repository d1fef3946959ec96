"""Rebalancing through history.

`walk` goes through the dates that `schedule` gives. At each, `market` says what was known,
`estimates` what its risk was, and `arguments` and `benchmarks` restate those of `solve` for the
assets present. `rebalancer` solves within `turnover`, `leverage` levers, and `ledger` keeps the
accounts, with interest from `cash`. `track` and `result` report them, `notes` sums up the warnings,
and `charts` draws the result.

`import riskbudget` loads this package, so pandas is imported only inside functions.
"""

from riskbudget._backtest.api import backtest
from riskbudget._backtest.result import Backtest

__all__ = ["Backtest", "backtest"]
