"""Rebalancing through history.

`walk` makes the policy's rebalance at each date that `schedule` gives, and keeps its `decision`.
`ledger` keeps the accounts, with interest from `cash`. `track` and `result` report them,
`coverage` screens the prices that were used, `summing_up` groups the warnings,
 and `charts` draws the result.

`import riskbudget` loads this package, so pandas is imported only inside functions.
"""

from riskbudget._backtest.api import backtest
from riskbudget._backtest.result import Backtest

__all__ = ["Backtest", "backtest"]
