"""Limits written as text, such as "Health Care >= 15%". Rules are parsed, never evaluated."""

from riskbudget._inputs.rules.factors import FactorColumns
from riskbudget._inputs.rules.resolve import rule_limits

__all__ = ["FactorColumns", "rule_limits"]
