"""One rebalance, which a mandate's `solve` makes once and a backtest makes at each date.

`market` says what was known at a date, and `estimates` what its risk was. `policy` restates the
budgets and limits for the assets present, solves within `turnover`, and sets the `leverage`.

`import riskbudget` loads this package, so pandas is imported only inside functions.
"""
