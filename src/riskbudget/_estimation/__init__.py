"""Covariance matrices from returns. `riskbudget.estimation` gives them their public names."""
