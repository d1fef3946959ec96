"""Covariance matrices from returns, clusters, and the multiple of volatility in Gaussian tail risk.

Returns have a row a date and a column an asset. Rows with dates are put in their order, and any
others must be oldest first. Estimates are for one period,
unless `periods_per_year` makes them yearly. A DataFrame in gives labels out. Figures that cannot be
returns, as those in percent cannot, get a `RiskBudgetWarning` whose cause is "units".
"""

from riskbudget._api.clusters import clusters
from riskbudget._estimation.estimators import (
    estimate,
    ewma,
    expected_shortfall_c,
    ledoit_wolf,
    pca,
    sample,
    value_at_risk_c,
)

__all__ = [
    "clusters",
    "estimate",
    "ewma",
    "expected_shortfall_c",
    "ledoit_wolf",
    "pca",
    "sample",
    "value_at_risk_c",
]

# Pickles use the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
