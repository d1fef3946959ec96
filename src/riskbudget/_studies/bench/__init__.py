"""Timing runs: what `riskbudget bench` and the asv suite measure, and how it is shown."""
