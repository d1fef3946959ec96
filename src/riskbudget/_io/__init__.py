"""Files as people save them. Readers return what they assumed and left out, and never print.

`formats` opens any file as a `grid`, under the `hints` given for it. `numbers`, `dates`, `names`
and `units` read its cells, and `seen` keeps each column's role for a refusal to show. `history` and
`rates` (with `outline`, `layouts`, `fields`, `bystanders` and `rate_period`), `covariance` (with
`volatilities`), `attributes` (with `tables` and `snapshots`), and `weights`, `holdings` and
`benchmarks` (with `listings` and `market_values`) find the table in it.
`factor_model` joins `exposures`, `factor_cov` and `specific` (with `vendor`, `pairs` and
`factor_units`). `messages` tells the user what was read, and `writing` saves results.

This module and `hints` do not import pandas, so that `import riskbudget` need not.
"""
