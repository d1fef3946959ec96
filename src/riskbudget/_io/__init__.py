"""Files as people save them. Readers return what they assumed and left out, and never print.

`formats` opens any file as a `grid`; `numbers`, `dates` and `names` read its cells; `history` and
`rates` (with `outline`, `layouts` and `fields`), `covariance`, and `attributes` and `weights` (with
`tables` and `snapshots`) find the table in it. `factor_model` joins `exposures`, `factor_cov` and
`specific` (with `vendor`, `pairs` and `factor_units`). `mandate` reads the settings; `exports` and
`writing` save results.
"""

from riskbudget._io.attributes import read_attributes
from riskbudget._io.covariance import read_covariance_file
from riskbudget._io.factor_model import read_factor_model
from riskbudget._io.grid import Loaded
from riskbudget._io.history import joined, read_prices, read_returns
from riskbudget._io.rates import read_rates
from riskbudget._io.weights import (
    FORMAT_VERSION,
    read_benchmark_file,
    read_budgets,
    read_holdings,
)
from riskbudget._io.writing import check_outputs, csv_text, write_files, xlsx_bytes

__all__ = [
    "FORMAT_VERSION",
    "Loaded",
    "check_outputs",
    "csv_text",
    "joined",
    "read_attributes",
    "read_benchmark_file",
    "read_budgets",
    "read_covariance_file",
    "read_factor_model",
    "read_holdings",
    "read_prices",
    "read_rates",
    "read_returns",
    "write_files",
    "xlsx_bytes",
]
