"""Limits written as text, such as "Health Care >= 15%". Rules are parsed, never evaluated."""

from riskbudget._inputs.rules.resolve import RuleRows, rule_limits

__all__ = ["RuleRows", "rule_limits"]
