"""Comparisons with the benchmark, as in "Bonds <= 1.2 * benchmark", and rules that mean to be.

There `benchmark` is the benchmark's own figure for what the rule limits: its weight in a group, or
its duration. Any other numeric column is the portfolio's figure.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskbudget._base.errors import Message, argument
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.rules.names import BENCHMARK, COLUMN, Meaning, Names
from riskbudget._inputs.rules.parser import Rule, RuleError, Sum
from riskbudget._inputs.spelling import fold

# A column is out of scale with weights at this many times the most that they can come to, and with
# other numbers at that many times.
_BEYOND_WEIGHTS, _BEYOND_NUMBERS = 2.0, 100.0

# A file's weights total 1, or 100, to within this share.
_ROUNDED_TOTAL = 0.005

# A figure of the benchmark above this is no fraction, so a percentage is no amount of it.
_LARGEST_FRACTION = 2.0

_EXAMPLE = "as in 'Bonds <= 1.2 * benchmark' or 'duration >= benchmark - 0.5'"


def benchmark_names(meanings: Mapping[str, Meaning]) -> set[str]:
    """The names that stand for the benchmark. A column so called does, beside another name."""
    return {
        name
        for name, meaning in meanings.items()
        if meaning.source == BENCHMARK
        or (meaning.source == COLUMN and fold(name) == BENCHMARK and len(meanings) > 1)
    }


def oriented(rule: Rule, benchmarks: set[str]) -> Rule:
    """The comparison with what it limits as its subject, whichever side that was written on."""

    def limited(terms: Sum) -> Sum:
        return tuple(t for t in terms if t.name is not None and t.name not in benchmarks)

    if not limited(rule.subject) and (rule.lower == rule.upper or not (rule.lower and rule.upper)):
        lower, upper = (rule.subject if side else () for side in (rule.upper, rule.lower))
        rule = replace(rule, lower=lower, subject=rule.lower or rule.upper, upper=upper)
    start = min(t.start for t in rule.lower + rule.subject + rule.upper if t.name in benchmarks)
    factors = {term.factor for term in limited(rule.subject)}
    if not factors or limited(rule.lower + rule.upper):
        raise RuleError(f"Compare one thing, or one sum, with the benchmark, {_EXAMPLE}.", start)
    if len(factors) == 1 and factors != {1.0}:
        raise RuleError(f"Put the multiple on the benchmark, {_EXAMPLE}.", start)
    return rule


def column_as_benchmark(
    rule: Rule, meanings: Mapping[str, Meaning], names: Names, present: Mask
) -> str | None:
    """What to say of a comparison with a column of sizes, as in "Bonds <= 1.2 * size"."""
    if rule.benchmarked or len(meanings) == 1:
        return None
    net: dict[str, float] = defaultdict(float)
    for sign, terms in ((1.0, rule.subject), (-1.0, rule.lower + rule.upper)):
        for term in terms:
            if term.name is not None and not net[term.name]:
                net[term.name] = sign * term.factor

    def reach(name: str) -> float:
        """The size beyond which a figure is out of scale with this term."""
        if meanings[name].members is not None:
            return _BEYOND_WEIGHTS * abs(net[name])
        largest = np.abs(names.numbers(meanings[name], present)).max()
        return _BEYOND_NUMBERS * abs(net[name]) * float(largest)

    for name, meaning in meanings.items():
        if meaning.source != COLUMN or ":" in name:
            continue
        against = [other for other in meanings if net[other] * net[name] < 0.0]
        sizes = names.numbers(meaning, present)[present]
        if not against or sizes.min() < 0.0 or not sizes.any():
            continue
        is_out_of_scale = abs(net[name]) * sizes.mean() > sum(map(reach, against))
        if is_out_of_scale or _is_an_index(sizes, names.benchmark, present):
            return Message(
                f"reads {meaning.name!r} as the portfolio's own sum of weight × {meaning.name}, not"
                " as a benchmark. To compare with that benchmark, give ",
                argument("benchmark", meaning.name),
                f" and write 'benchmark' in its place. To keep it, write {meaning.qualified()}.",
            )
    return None


def _is_an_index(sizes: Floats, benchmark: Floats | None, present: Mask) -> bool:
    """Whether a column is the call's benchmark, or holds weights. Ones and zeros mark a group."""
    if np.isin(sizes, (0.0, 1.0)).all():
        return False
    total = sizes.sum()
    if benchmark is not None and np.allclose(sizes / total, benchmark[present]):
        return True
    return any(abs(total / whole - 1.0) < _ROUNDED_TOTAL for whole in (1.0, 100.0))


def percent_as_amount(rule: Rule, figure: float) -> str | None:
    """What to say of "carbon <= benchmark - 30%", given the benchmark's figure."""
    percents = [term for term in rule.upper + rule.lower if term.in_percent and term.factor]
    if not percents or abs(figure) <= _LARGEST_FRACTION:
        return None
    amount = percents[0].factor
    return (
        f"reads {abs(100 * amount):g}% as the amount {abs(amount):g}, beside a figure of"
        f" {figure:.6g}. For a share of the benchmark's, write a multiple, as in"
        f" '{1 + amount:g} * benchmark'."
    )
