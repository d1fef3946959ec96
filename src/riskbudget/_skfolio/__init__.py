"""Restates the parameters of skfolio's `RiskBudgeting` as the arguments of `solve`."""
