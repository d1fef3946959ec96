"""From a parsed rule to the rows or bounds that it puts on the weights."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, message_of
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import ATTRIBUTES, Attributes, Groups
from riskbudget._inputs.benchmark import as_shares, column_shares
from riskbudget._inputs.constraints import Bounds, Constraint, Linear
from riskbudget._inputs.constraints.bounds import RuleBounds
from riskbudget._inputs.constraints.linear import RuleRows
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import relative
from riskbudget._inputs.rules.alternatives import alternative
from riskbudget._inputs.rules.factors import FactorColumns
from riskbudget._inputs.rules.names import (
    ASSET,
    BENCHMARK,
    COLUMN,
    LONGEST_ECHO,
    Meaning,
    Names,
    quote,
)
from riskbudget._inputs.rules.parser import MAX_LENGTH, Rule, RuleError, Sum, Summand, parse
from riskbudget._inputs.rules.risk import passed_over, risk_limit
from riskbudget._inputs.spelling import fold
from riskbudget._problem.limits.inequality import Within


def rule_limits(
    text: str,
    assets: Assets,
    attributes: Attributes | None,
    present: Mask | None = None,
    benchmark: Floats | None = None,
    factors: FactorColumns | None = None,
) -> Constraint:
    """The limits that a rule states, by position.

    With `present`, names are looked up among all the assets, but the limits cover only those
    present: benchmarks are rescaled to them, and "each" passes over groups that have none.
    """
    names = Names(assets, attributes, benchmark, factors)
    present = np.ones(assets.count, dtype=bool) if present is None else present
    try:
        rule = _parsed(text, names)
        return risk_limit(rule, text, names) or _Resolver(rule, text, names, present).limits()
    except RuleError as error:
        raise error.in_rule(text, _quoting_hint(text, names)) from None


def _parsed(text: str, names: Names) -> Rule:
    """Text such as "Energy <= 20% of risk" is bad syntax, but that is not its main fault."""
    try:
        return parse(text)
    except RuleError as error:
        if len(text) <= LONGEST_ECHO and (advice := alternative(text, names.known())):
            raise RuleError(Message(f"{error} ", advice), error.start) from None
        raise


def _quoting_hint(text: str, names: Names) -> str:
    """A hint for a rule that may have failed because a name in it holds an operator."""
    if len(text) > MAX_LENGTH:
        return ""
    # A sign at the end of a name needs no quotes.
    awkward = re.compile(r"""[*()<>="]|\+.|\s-|-\s|^[-']|^each\s|\bwithin\b""", re.IGNORECASE)
    for name in sorted(filter(awkward.search, names.known()), key=len, reverse=True):
        if re.search(rf"""(?<![\w"'“‘]){re.escape(name)}(?![\w"'”’])""", text, re.IGNORECASE):
            return f"\nTo use this as one name, put it in quotes: {quote(name)}"
    return ""


@contextmanager
def _at(term: Summand) -> Iterator[None]:
    """Give a term's place to the errors of looking it up."""
    try:
        yield
    except InputError as error:
        raise RuleError(message_of(error), term.start) from None


class _Resolver:
    def __init__(self, rule: Rule, text: str, names: Names, present: Mask) -> None:
        self.rule, self.text, self.names, self.present = rule, text, names, present
        self.attributes = names.attributes
        self.meanings: dict[str, Meaning] = {}
        for side in (rule.lower, rule.subject, rule.upper):
            for term in side:
                with _at(term):
                    if term.name is not None and not term.each:
                        self.meanings[term.name] = self.meaning(term.name)
            self.require_one_reading(side)
        self.within = None if rule.width is None else Within(text.strip(), rule.width)
        #: The names that make a plain comparison one with the benchmark.
        self.benchmarks = set() if rule.benchmarked else relative.benchmark_names(self.meanings)
        if self.benchmarks:
            self.rule = relative.oriented(rule, self.benchmarks)

    def meaning(self, name: str) -> Meaning:
        try:
            return self.names.meaning(name)
        except InputError:
            if not self.names.has(name):
                self.require_offered(name)
            raise

    def require_offered(self, unknown: str) -> None:
        if len(unknown) <= LONGEST_ECHO and (advice := alternative(unknown, self.names.known())):
            raise InputError(self.names.not_found(unknown, Message(" ", advice)))

    def limits(self) -> Constraint:
        subject = self.rule.subject[0]
        if not subject.each:
            return self.rows()
        for term in self.rule.lower + self.rule.upper:
            if term.name is not None and self.meanings[term.name].members is not None:
                raise RuleError(
                    "'each' is compared with a number, or with a numeric column as a benchmark.",
                    term.start,
                )
        self.require_reachable(1.0)
        if fold(subject.name) == ASSET:
            return self.each_asset()
        with _at(subject):
            return self.each_group(self.groups(str(subject.name)))

    def rows(self) -> Linear:
        """One row; or two, where the lower and upper sides name different things."""
        subject, offset, own = self.evaluate(self.rule.subject, benchmarked=False)
        rows, sides, figure = [], [], 0.0
        for side, is_lower in ((self.rule.lower, True), (self.rule.upper, False)):
            if side:
                row, constant, benchmark = self.evaluate(side, self.rule.benchmarked)
                figure = float(subject @ (benchmark - own))
                level = constant - offset + figure
                rows.append(subject - row)
                sides.append((level, np.inf) if is_lower else (-np.inf, level))
        if len(rows) == 2 and np.array_equal(rows[0], rows[1]):
            rows, sides = rows[:1], [(sides[0][0], sides[1][1])]
        if all(self.is_weight(name) for name in self.meanings):
            factors = (abs(term.factor) for term in self.rule.subject if term.name is not None)
            self.require_reachable(max(np.abs(subject).max(initial=1.0), max(factors, default=0)))
        lower, upper = np.array(sides).T
        name = self.text.strip()
        warning = self.warning(figure)
        return RuleRows(
            np.array(rows), lower, upper, self.in_percent(), warning, self.within, name=name
        )

    def is_weight(self, name: str) -> bool:
        """Whether a name leaves a rule in the units of weights, as the benchmark's figure does."""
        return self.meanings[name].members is not None or name in self.benchmarks

    def warning(self, figure: float) -> RiskBudgetWarning | None:
        """Warn of the likeliest other meaning. `figure` is the benchmark's part of a limit."""
        rule, cause = self.rule, "names"
        words = passed_over(rule, self.names) or self.hidden_factor()
        if not words and not self.benchmarks:
            words = relative.column_as_benchmark(rule, self.meanings, self.names, self.present)
        if not words:
            words, cause = relative.percent_as_amount(rule, figure), "units"
        if not words:
            return None
        return RiskBudgetWarning(Message(f"The rule {self.text.strip()!r} ", words), cause=cause)

    def hidden_factor(self) -> str | None:
        """What to say of a name that is also a factor's, where the two would give other rows."""
        for name, meaning in self.meanings.items():
            factors = self.names.factors(name)
            if not factors or ":" in name or not self.names.meanings(name):
                continue
            own = self.evaluate((Summand(1.0, name, 0),), benchmarked=False)[0]
            if not np.allclose(own, self.names.numbers(factors[0], self.present)[self.present]):
                return meaning.warning("the factor", factors[0].qualified())
        return None

    def in_percent(self) -> bool | None:
        """Plain numbers do not tell: "2 * GOV + 5 * CORP <= 3" is a duration."""
        rule = self.rule
        terms = rule.lower + rule.subject + rule.upper
        constants = [term for term in terms if term.name is None and term.factor]
        if constants and all(term.in_percent for term in constants):
            return True
        for term in rule.subject if rule.benchmarked else terms:
            if term.name is not None and not self.is_weight(term.name):
                return False
        return None

    def each_asset(self) -> RuleBounds:
        lower, upper = self.levels(lambda benchmark: benchmark)
        if lower is not None and any(term.name is not None for term in self.rule.lower):
            # A band wider than an asset's benchmark weight is not a wish to short it.
            lower = np.maximum(lower, 0.0)
        return RuleBounds(lower, upper, self.text, self.within)

    def each_group(self, groups: Groups) -> Linear | Bounds:
        from scipy import sparse

        codes = groups.codes[self.present]
        grouped = np.flatnonzero(codes >= 0)
        if not grouped.size:
            return Bounds()
        used, row = np.unique(codes[grouped], return_inverse=True)
        rows = sparse.csr_array((np.ones(row.size), (row, grouped)), shape=(used.size, codes.size))
        lower, upper = self.levels(rows.dot)
        return RuleRows(
            rows if used.size > 1 else rows.toarray(),
            np.full(used.size, -np.inf) if lower is None else lower,
            np.full(used.size, np.inf) if upper is None else upper,
            within=self.within,
            name=[f"{self.text.strip()} [{groups.names[code]}]" for code in used],
        )

    def groups(self, name: str) -> Groups:
        if self.attributes.find(name) is None and not fold(name).startswith(f"{COLUMN}:"):
            self.require_offered(name)
        if not self.attributes.columns:
            raise InputError(Message(f"'each {name}' needs ", ATTRIBUTES, " with that column."))
        if fold(name).startswith(f"{COLUMN}:"):
            name = name.partition(":")[2]
        column = self.attributes.column(name)
        groups = self.attributes.groups(column)
        if not groups.names:
            raise InputError(f"The column {column!r} is blank for every asset.")
        return groups

    def levels(self, total: Callable[[Floats], Floats]) -> tuple[Floats | None, Floats | None]:
        """The two sides of an "each" rule, given how to total a benchmark; None for no limit."""
        levels = []
        for side in (self.rule.lower, self.rule.upper):
            _, constant, benchmark = self.evaluate(side, benchmarked=True)
            levels.append(constant + total(benchmark) if side else None)
        return levels[0], levels[1]

    def evaluate(self, terms: Sum, benchmarked: bool) -> tuple[Floats, float, Floats]:
        """A sum's coefficients on the weights, its constant, and its benchmark weights."""
        row, benchmark = np.zeros((2, self.present.size))
        constant = 0.0
        for term in terms:
            if term.name is None:
                constant += term.factor
            elif (meaning := self.meanings[term.name]).members is not None:
                row[meaning.members] += term.factor
            else:
                with _at(term):
                    numbers = self.names.numbers(meaning, self.present)
                    if benchmarked or term.name in self.benchmarks:
                        benchmark += term.factor * self.as_benchmark(meaning, numbers)
                    elif meaning.source == BENCHMARK:
                        raise InputError(
                            "The benchmark stands after 'of', as in 'Gold within 2% of benchmark'."
                        )
                    else:
                        row += term.factor * numbers
        return row[self.present], constant, benchmark[self.present]

    def as_benchmark(self, meaning: Meaning, sizes: Floats) -> Floats:
        if meaning.source == BENCHMARK:
            return as_shares(sizes, "The benchmark of the assets present")
        return column_shares(meaning.name, sizes, self.names.assets)

    def require_one_reading(self, terms: Sum) -> None:
        """Refuse a sum in which a number, or two terms such as "Equity - US", is also a name."""
        for term in terms if len(terms) > 1 else ():
            if term.digits.isdigit() and self.names.meanings(term.digits):
                raise RuleError(
                    f'{term.digits} is both a number and a name. Write "{term.digits}" for the'
                    f" name, or {term.digits}.0 for the number.",
                    term.start,
                )
        for first, second in pairwise(terms):
            joined = f"{self.text[first.start : second.start]}{second.name}"
            if first.name and second.name and self.names.meanings(joined):
                raise RuleError(f"{joined!r} is ambiguous. Put each name in quotes.", first.start)

    def require_reachable(self, most: float) -> None:
        """Refuse a cap on weights, such as "Equity <= 30", that has lost its percent sign."""
        for term in self.rule.upper:
            if term.digits and term.factor == float(term.digits) > most:
                raise RuleError(
                    f"Weights are fractions, so {term.digits} means {term.factor:,.0%}."
                    f" Write {term.digits}% or {term.factor / 100:g}.",
                    term.start,
                )
