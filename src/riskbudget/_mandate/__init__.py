"""A mandate: its settings, the data that they name, and what is done with them.

`mandate` has the public class, on the declarations in `settings`. `inputs` reads each file or takes
each table, `history` prepares prices and returns, and `universe` matches the other tables to their
assets. `today` finds the risk at one date, for `solving` and `checking`; `backtesting` hands the
same policy to the backtest. `record` says what made a result.

`import riskbudget` loads `mandate`, which imports the modules that need pandas only when they run.
"""
