"""Rules on the portfolio's own risk: "tracking error <= 3%", "volatility <= 10%", "cvar <= 2%"."""

from __future__ import annotations

from contextlib import suppress

from riskbudget._inputs.constraints.tracking_error import RiskRule
from riskbudget._inputs.rules.names import (
    PORTFOLIO,
    TRACKING_ERROR,
    VOLATILITY,
    Names,
    cappable_risk,
)
from riskbudget._inputs.rules.parser import Rule, RuleError, Summand, parse
from riskbudget._problem.measures import has_tail, measure_called

#: A plain number from here up has lost its percent sign.
_LEAST_PERCENT = 1.0

#: The fewest letters in which a rule may name a measure.
_SHORTEST_MEASURE = 4


def risk_limit(rule: Rule, text: str, names: Names) -> RiskRule | None:
    """The limit, or None where the rule is about something else. Raises `RuleError`."""
    for term in rule.lower + rule.subject + rule.upper:
        name = term.name
        if name is None or term.each or not (risk := cappable_risk(name)) or names.meanings(name):
            continue
        cap = _cap(rule, term)
        # ES or MAD may be a ticker that is missing or misspelt, and a factor keeps its name.
        if measure_called(risk) and (len(name) < _SHORTEST_MEASURE or names.factors(name)):
            continue
        if factors := names.factors(name):
            # Vendors' models have a factor named Volatility, but an exposure is not in percent.
            is_cap = cap is not None and cap.factor > 0.0
            in_percent = any(side.in_percent for side in rule.lower + rule.upper)
            if not is_cap and (rule.benchmarked or not in_percent):
                continue
            if not (is_cap and in_percent):
                raise RuleError(
                    f"{name!r} is ambiguous. Write {factors[0].qualified()} for the exposure, or"
                    f" {PORTFOLIO}:{risk} for the portfolio's own.",
                    term.start,
                )
        if cap is None:
            raise RuleError(_misuse(rule, term, risk), term.start)
        _require_usable(cap, risk)
        return RiskRule(cap.factor, risk == TRACKING_ERROR, text.strip(), measure_called(risk))
    return None


def passed_over(rule: Rule, names: Names) -> str | None:
    """What to say of a rule that reads as a limit on risk, but names something of the user's."""
    term = rule.subject[0]
    if term.name is None or not (risk := cappable_risk(term.name)) or not _cap(rule, term):
        return None
    is_ticker = measure_called(risk) and len(term.name) < _SHORTEST_MEASURE
    if is_ticker or not (own := names.meanings(term.name)):
        return None
    return own[0].warning(f"the portfolio's {risk}", f"{PORTFOLIO}:{risk}")


def limits_a_tail(rule: object) -> bool:
    """Whether a rule may be one on a measure that takes a confidence."""
    with suppress(RuleError):
        name = parse(rule).subject[0].name if isinstance(rule, str) else None
        return name is not None and has_tail(cappable_risk(name))
    return False


def _cap(rule: Rule, term: Summand) -> Summand | None:
    """The number, if the rule says no more than that the term is at most one."""
    if rule.subject != (term,) or term.factor != 1.0 or term.each or rule.lower:
        return None
    if not rule.upper or any(other.name is not None for other in rule.upper):
        return None
    if len(rule.upper) == 1:
        return rule.upper[0]
    total, first = sum(other.factor for other in rule.upper), rule.upper[0]
    return Summand(total, None, first.start, in_percent=all(n.in_percent for n in rule.upper))


def _misuse(rule: Rule, term: Summand, risk: str) -> str:
    is_relative = risk == TRACKING_ERROR
    example = f"'{risk} <= {3 if is_relative else 10}%'"
    if rule.benchmarked or rule.subject != (term,) or term.factor != 1.0 or not rule.lower:
        return f"A limit on {risk} stands alone, and is at most a number, as in {example}."
    advice = "" if risk != VOLATILITY else " To reach a level, lever to it as a target volatility."
    return (
        f"The portfolio's {risk} can only be capped, as in {example}: a floor, a range or an"
        f" equality is not convex.{advice}"
    )


def _require_usable(cap: Summand, risk: str) -> None:
    if cap.factor <= 0.0:
        raise RuleError(f"A limit on {risk} must be above 0.", cap.start)
    if cap.digits and cap.factor == float(cap.digits) >= _LEAST_PERCENT:
        units = "returns are in percent"
        if not measure_called(risk):
            units = "covariance is in percent squared"
        raise RuleError(
            f"A limit on {risk} is a fraction, so {cap.digits} means {cap.factor:,.0%}."
            f" Write {cap.digits}% or {cap.factor / 100:g}; or {100 * cap.factor:g}% if the"
            f" {units}.",
            cap.start,
        )
