"""From the text of a rule to lower ≤ subject ≤ upper. The parser knows nothing of the assets.

rule    = sum comparison sum [comparison sum] | sum "within" number "of" sum
sum     = product {("+" | "-") product}
product = factor {"*" factor}
factor  = ["+" | "-"] (number | "(" sum ")" | ["each"] name)
name    = (words | quoted) {":" (words | quoted)}
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from riskbudget._base.errors import InputError, Message, message_of

#: Room for a sum of some ten thousand tickers.
MAX_LENGTH = 100_000
#: Far more than a mandate needs, and far less than Python's stack allows.
MAX_DEPTH = 20
#: Sums and products of such numbers cannot overflow.
MAX_NUMBER = 1e50
#: Characters shown on each side of a fault, so that the pointer's line does not wrap.
CONTEXT = 38

_DIGITS = r"(?P<digits>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?+)"
_UNIT = r"\s*+(?P<unit>%|bps?\b)"
_LETTER = r"""(?:(?!!=)[^\s+\-−*()<>=≤≥:"“”])"""
_WORD = rf"(?!within(?:\s|$)){_LETTER}++(?:-++{_LETTER}++)*+"
_END_OF_TERM = r"\s*+(?:$|[+*)<>=≤≥−]|within\s)"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


# Digits are a number only where the term ends with them: "3M" and "1-3Y Bonds" are names.
NUMBER = _pattern(rf"{_DIGITS}(?:{_UNIT}|(?={_END_OF_TERM}|\s++-|-\s|\s*+\())")
WIDTH = _pattern(rf"{_DIGITS}(?:{_UNIT})?")
# A sign that nothing follows is part of the name, as in the ratings "BBB+" and "A-".
WORDS = _pattern(rf"(?!['‘]){_WORD}(?:\s++{_WORD})*+(?:[+-]++(?={_END_OF_TERM}|\s++-\s))?")
QUOTED = _pattern(r""""[^"]++"|'[^']++'|“[^”]++”|‘[^’]++’""")
QUOTE = _pattern("""["'“‘]""")
COMPARISON = _pattern(r"<=?|>=?|==?|≤|≥")
SIGN = _pattern(r"[+\-−]")
EACH = _pattern(r"each\s(?!\s*+[+\-*)<>=≤≥])")
WITHIN, OF = _pattern(r"within\b"), _pattern(r"of\b")
TIMES, OPEN, CLOSE, COLON, SPACE = map(_pattern, (r"\*", r"\(", r"\)", ":", r"\s*+"))


@dataclass(frozen=True)
class Summand:
    """A multiple of a name, or a constant where `name` is None.

    Attributes:
        start: Its place in the text.
        each: Whether the word "each" came before the name.
        digits: The text of a constant that has no unit.
        in_percent: Whether it is a constant written in percent or basis points, and no product.
    """

    factor: float
    name: str | None
    start: int
    each: bool = False
    digits: str = ""
    in_percent: bool = False


Sum = tuple[Summand, ...]


@dataclass(frozen=True)
class Rule:
    """lower ≤ subject ≤ upper, where an empty side is no limit.

    Attributes:
        benchmarked: Whether a numeric column in `lower` or `upper` stands for a benchmark.
        width: The number after "within", if the rule has one.
    """

    lower: Sum
    subject: Sum
    upper: Sum
    benchmarked: bool = False
    width: float | None = None


class RuleError(Exception):
    """A fault at a place in a rule's text."""

    def __init__(self, message: str, start: int) -> None:
        super().__init__(message)
        self.start = start

    def in_rule(self, text: str, hint: str = "") -> InputError:
        """The error that users see: the message, the rule, and a pointer to the place."""
        first, last = max(self.start - CONTEXT, 0), self.start + CONTEXT
        before = "..." * (first > 0) + text[first : self.start]
        line = before + text[self.start : last] + "..." * (last < len(text))
        line = re.sub(r"\s", " ", line)
        return InputError(Message(message_of(self), f"\n  {line}\n  {' ' * len(before)}^{hint}"))


def parse(text: str) -> Rule:
    """The rule that the text states. Raises `RuleError`."""
    if len(text) > MAX_LENGTH:
        raise RuleError(
            f"A rule may have {MAX_LENGTH:,} characters, but this has {len(text):,}."
            " Name a group of attributes, or use Linear.",
            MAX_LENGTH,
        )
    rule = _Parser(text).rule()
    for term in rule.lower + rule.subject + rule.upper:
        if not abs(term.factor) <= MAX_NUMBER:
            raise RuleError("This number is too large.", term.start)
        if term.each and (rule.subject != (term,) or term.factor != 1.0):
            raise RuleError("'each' must stand alone, as in 'each sector <= 20%'.", term.start)
    if not _has_name(rule.lower + rule.subject + rule.upper):
        raise RuleError(
            'This rule names nothing. Put a name that is a number in quotes: "7203" <= 5%.',
            rule.subject[0].start,
        )
    return replace(rule, benchmarked=True) if rule.subject[0].each else rule


def _has_name(terms: Sum) -> bool:
    return any(term.name is not None for term in terms)


def _times(terms: Sum, factor: float) -> Sum:
    if factor == 1.0:
        return terms
    return tuple(replace(term, factor=factor * term.factor) for term in terms)


class _Parser:
    """Recursive descent, with a method for each line of the grammar."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.at = len(text) - len(text.lstrip())

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Pass over the pattern and the space after it, if it comes next."""
        match = pattern.match(self.text, self.at)
        if match and (space := SPACE.match(self.text, match.end())):
            self.at = space.end()
        return match

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if match := self.take(pattern):
            return match
        raise RuleError(f"Expected {what} in this rule.", self.at)

    def rule(self) -> Rule:
        left = self.sum(0)
        rule = self.band(left) if self.take(WITHIN) else self.comparisons(left)
        if self.at < len(self.text):
            raise RuleError("Expected +, -, * or the end of this rule.", self.at)
        return rule

    def band(self, subject: Sum) -> Rule:
        width = self.number(self.expect(WIDTH, "a width such as 2%"))
        self.expect(OF, "'of'")
        center = self.sum(0)
        return Rule(center + _times(width, -1.0), subject, center + width, True, width[0].factor)

    def comparisons(self, left: Sum) -> Rule:
        direction = _direction(self.expect(COMPARISON, "<=, >=, == or 'within'"))
        middle = self.sum(0)
        right: Sum = ()
        if second := self.take(COMPARISON):
            if direction == "=" or _direction(second) != direction:
                raise RuleError(
                    "Two comparisons must point the same way, as in '5% <= Energy <= 8%'.",
                    second.start(),
                )
            right = self.sum(0)
        elif _has_name(left) and not middle[0].each:
            left, middle, right = (), left, middle
        if direction == "=":
            return Rule(left or right, middle, left or right)
        return Rule(left, middle, right) if direction == "<" else Rule(right, middle, left)

    def sum(self, depth: int) -> Sum:
        terms = list(self.product(depth))
        while sign := self.take(SIGN):
            terms += _times(self.product(depth), 1.0 if sign[0] == "+" else -1.0)
        return tuple(terms)

    def product(self, depth: int) -> Sum:
        terms, scale = self.factor(depth), 1.0
        while times := self.take(TIMES):
            constant = self.factor(depth)
            if _has_name(constant):
                terms, constant = constant, terms
            if _has_name(constant):
                raise RuleError(
                    "One side of * must be a number. A minus sign needs a space beside it.",
                    times.start(),
                )
            scale *= sum(term.factor for term in constant)
            # The percentage in "70% * 120" says nothing of the product's units.
            terms = tuple(replace(term, in_percent=False) for term in terms)
        return _times(terms, scale)

    def factor(self, depth: int) -> Sum:
        sign, start = self.take(SIGN), self.at
        if number := self.take(NUMBER):
            terms = self.number(number)
        elif self.take(OPEN):
            if depth == MAX_DEPTH:
                raise RuleError(f"Brackets may be {MAX_DEPTH} deep at most.", start)
            terms = self.sum(depth + 1)
            self.expect(CLOSE, "a closing bracket")
        else:
            each, start = self.take(EACH) is not None, self.at
            terms = (Summand(1.0, self.name(), start, each),)
        return _times(terms, -1.0) if sign and sign[0] != "+" else terms

    def number(self, match: re.Match[str]) -> Sum:
        value = float(match["digits"])
        if match["unit"] is None:
            return (Summand(value, None, match.start(), digits=match["digits"]),)
        value /= 100 if match["unit"] == "%" else 10_000
        return (Summand(value, None, match.start(), in_percent=True),)

    def name(self) -> str:
        parts: list[str] = []
        while not parts or self.take(COLON):
            if quoted := self.take(QUOTED):
                parts.append(quoted[0][1:-1])
            elif QUOTE.match(self.text, self.at):
                raise RuleError("This quote is empty or never closed.", self.at)
            else:
                parts.append(self.expect(WORDS, "a name or a number")[0])
        return ":".join(parts)


def _direction(comparison: re.Match[str]) -> str:
    first = comparison[0][0]
    return {"≤": "<", "≥": ">"}.get(first, first)
