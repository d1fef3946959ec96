"""The default method, which solves on a growing factor model of Σ."""
