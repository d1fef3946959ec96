"""The kinds of value that a setting can have, each read from a flag's text, TOML or Python.

What a reader returns is plain: text, numbers, dates, tuples, dicts and the user's own objects.
"""

from __future__ import annotations

import copy
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from numbers import Number
from typing import Any, Literal, TypeGuard

import numpy as np

from riskbudget._backtest.schedule import FREQUENCIES
from riskbudget._base.calendar import as_date
from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.text import suggestion
from riskbudget._base.types import ESTIMATORS
from riskbudget._inputs.constraints import ConvexSet
from riskbudget._io.hints import Hints
from riskbudget._problem.measures import MEASURES, measure_called

_FIGURE = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*(%|bps?)?", re.IGNORECASE)

RISK_NAMES = ("volatility", *MEASURES)
_PERIOD_ALIASES = {
    **dict.fromkeys(("yearly", "annually"), "annual"),
    **dict.fromkeys(("semiannually", "halfyearly"), "semiannual"),
}
#: What parts a list of dates. A space may also stand before a time.
_BETWEEN_DATES = re.compile(r"[,;]|\s+(?=\d{4})")
#: A bare leverage above this has lost its percent sign.
_MOST_LEVERAGE = 50.0
_SIDES = {"long": 1.0, "short": -1.0}


class _WrongValue(Exception):
    """What is wrong with a value, in words that follow the name of its setting."""


@dataclass(frozen=True)
class Kind:
    """A kind of value.

    Attributes:
        placeholder: What stands for the value in `--help`.
        read: Checks and converts a value. It raises `_WrongValue`.
        file: Whether text is the path of a file to read or to write.
        or_column: Whether text names a column of the attributes where there is no such file.
        repeats: Whether the flag may be given many times.
    """

    placeholder: str
    read: Callable[[Any], Any]
    file: Literal["input", "output"] | None = None
    or_column: bool = False
    repeats: bool = False

    def checked(self, value: object, spelt: str | Term) -> Any:
        """The value as it is kept. An error calls the setting what the user did."""
        try:
            return self.read(value)
        except _WrongValue as fault:
            raise InputError(Message(spelt, f" {fault}")) from None


def one_of(choices: Sequence[str]) -> Kind:
    """A choice, in any case, and with dashes and underscores alike."""
    spellings = {choice.replace("-", "_"): choice for choice in choices}

    def read(value: object) -> str:
        if (choice := spellings.get(str(value).strip().lower().replace("-", "_"))) is None:
            raise _wrong(f"one of {', '.join(choices)}", value, suggestion(value, choices))
        return choice

    return Kind("|".join(choices), read)


def _wrong(wanted: str, value: object, advice: str = "") -> _WrongValue:
    return _WrongValue(f"must be {wanted}, not {value!r:.80}.{advice}")


def _part(name: str, read: Callable[[Any], Any], value: object) -> Any:
    """One entry of a table, whose error names it."""
    try:
        return read(value)
    except _WrongValue as fault:
        raise _WrongValue(f"has {name!r}, which {fault}") from None


def _several(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) and value else [value]


# Text


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _wrong("text", value)
    return value


def _printable(value: object) -> str:
    text = _text(os.fspath(value) if isinstance(value, os.PathLike) else value)
    if re.search(r"[\x00-\x1f]", text):
        raise _wrong("printable text", value, " In a path, write / for a backslash.")
    return text


def _encoding(value: object) -> object:
    try:
        return Hints.of({"encoding": _printable(value)}).encoding
    except InputError as error:
        raise _WrongValue(str(error).removeprefix("encoding ")) from None


def _codes(value: object) -> tuple[str, ...]:
    """Codes that stand for a gap. A comma parts them, unless it may be a decimal mark."""
    texts = (str(code) if type(code) in (int, float) else code for code in _several(value))
    parts = (re.split(r"(?<!\d),|,(?!\d)", _printable(text)) for text in texts)
    return tuple(code.strip() for codes in parts for code in codes)


def _letters(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name).lower())


def _risk(value: object) -> object:
    if callable(value):
        return value
    if _letters(value) in ("volatility", "vol"):
        return "volatility"
    if risk := measure_called(value):
        return risk
    advice = suggestion(value, RISK_NAMES)
    if _letters(value) in ("var", "valueatrisk"):
        advice = " Value at risk is not convex. The nearest is cvar, the mean loss beyond it."
    raise _wrong(f"one of {', '.join(RISK_NAMES)}", value, advice)


def _estimator(value: object) -> object:
    if hasattr(value, "fit"):
        return copy.deepcopy(value)
    return value if callable(value) else one_of(ESTIMATORS).read(value)


def _rules(value: object) -> tuple[object, ...]:
    """Text, or constraint objects, which are checked when they meet the assets."""
    rules = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if isinstance(value, Mapping) or any(isinstance(each, Number | list | dict) for each in rules):
        raise _wrong('a list of text, such as ["Equity >= 30%"]', value)
    # A projection may hold anything, and so is not copied.
    return tuple(
        _text(rule) if isinstance(rule, str)
        else rule if isinstance(rule, ConvexSet)
        else copy.deepcopy(rule)
        for rule in rules
    )  # fmt: skip


# Figures


def _figure(value: object, wanted: str, *, units: bool = False) -> float:
    """A finite number, from a number or its text. With `units`, also from 5% or 500bp."""
    match = _FIGURE.fullmatch(str(value).strip())
    if match and (units or not match[2]):
        # In decimal, so that 0.07% is the very number that 0.0007 is.
        number = float(Decimal(match[1]).scaleb({None: 0, "%": -2}.get(match[2], -4)))
        if math.isfinite(number):
            return number
    comma = isinstance(value, str) and "," in value
    raise _wrong(wanted, value, " Write it with a decimal point and no comma." * comma)


def _signed_fraction(value: object) -> float:
    return _figure(value, "a number such as 0.05 or 5%", units=True)


def _at_least_zero(value: object, *, units: bool = False) -> float:
    if (number := _signed_fraction(value) if units else _figure(value, "a number")) < 0.0:
        raise _wrong("0 or more", value)
    return number


def _positive(value: object) -> float:
    if (number := _figure(value, "a number")) <= 0.0:
        raise _wrong("above 0", value)
    return number


def _count(value: object) -> int:
    wanted = "a whole number from 1 up"
    if (number := _figure(value, wanted)) < 1.0 or not number.is_integer():
        raise _wrong(wanted, value)
    return int(number)


def _fraction(most: float) -> Callable[[object], float]:
    """A reader of fractions, to which a bare number above `most` has lost its percent sign."""

    def read(value: object) -> float:
        if (number := _at_least_zero(value, units=True)) > most:
            _require_unit(value, number)
        return number

    return read


def _require_unit(value: object, number: float) -> None:
    if str(value).strip()[-1] not in "%pPsS":
        raise _WrongValue(
            f"is a fraction, so {number:g} means {100 * number:,g}%."
            f" Write {number:g}% or {number / 100:g}."
        )


def _leverage(value: object) -> float:
    multiple = re.sub(r"(?<=\d) ?[xX×]$", "", value.strip()) if isinstance(value, str) else value
    if (number := _figure(multiple, "a multiple such as 2, 2x or 200%", units=True)) <= 0.0:
        raise _wrong("above 0", value)
    if number > _MOST_LEVERAGE and multiple == value:
        _require_unit(value, number)
    return number


def _volatility(value: object) -> float:
    if (number := _fraction(1.0)(value)) == 0.0:
        raise _wrong("above 0", value)
    return number


def _confidence(value: object) -> float:
    if not 0.0 < (number := _fraction(1.0)(value)) < 1.0:
        raise _wrong("above 0 and below 100%, such as 0.95 or 95%", value)
    return number


def _yearly_rate(value: object) -> float:
    rate = _figure(value, "a yearly rate such as 0.02 or 2%, or a file", units=True)
    if abs(rate) >= 1.0:
        _require_unit(value, rate)
    return rate


def _side(value: object) -> float:
    """The sign of a position: 1 or long, or −1 or short."""
    if (sign := _SIDES.get(_letters(value)) or _figure(value, "1, -1, long or short")) in (1, -1):
        return sign
    raise _wrong("1, -1, long or short", value)


# Dates


def _date(value: object, wanted: str = "a date such as 2024-01-31", advice: str = "") -> date:
    try:
        return as_date(value, "")
    except InputError:
        raise _wrong(wanted, value, advice) from None


def _schedule(value: object) -> str | tuple[date, ...]:
    """A period, or dates. Of several periods the last counts, as with any repeated flag."""
    spellings = {period: period for period in FREQUENCIES} | _PERIOD_ALIASES
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    given = _several(list(value) if is_many else value)  # type: ignore[call-overload]
    if all(_letters(each) in spellings for each in given):
        return spellings[_letters(given[-1])]
    texts = (text.strip() for each in given for text in _BETWEEN_DATES.split(str(each)))
    wanted = f"one of {', '.join(FREQUENCIES)}, or dates such as 2024-01-31,2024-07-31"
    dates = []
    for text in [*filter(None, texts)] or [""]:
        if _letters(text) in spellings:
            raise _WrongValue("takes one period or a list of dates. Give one of them.")
        dates.append(_date(text, wanted, suggestion(text, FREQUENCIES)))
    return tuple(dates)


# Files and tables


def is_file(value: object) -> TypeGuard[str | dict[str, Any]]:
    """Whether a value that has been read is a path, or a path with its hints."""
    return isinstance(value, str) or _is_text_under(value, "path")


def path_of(file: str | dict[str, Any]) -> str:
    return file if isinstance(file, str) else file["path"]


def exists(path: str) -> bool:
    """Whether there is something to read at a path. A pipe counts, and a folder does not."""
    return os.path.exists(path) and not os.path.isdir(path)


def is_column(value: object) -> TypeGuard[dict[str, Any]]:
    """Whether a value is `{column = "size"}`, which names a column of the attributes."""
    return _is_text_under(value, "column") and len(value) == 1


def _is_text_under(value: object, key: str) -> TypeGuard[dict[str, Any]]:
    """An asset or a group may be called path too, but its value is a figure."""
    text = value.get(key) if isinstance(value, dict) else None
    return isinstance(text, str | os.PathLike) and not _FIGURE.fullmatch(str(text).strip())


def _table(entries: Callable[[dict[Any, Any]], object] | None = None) -> Callable[[object], object]:
    """A reader of a file or of the table itself. `entries` reads a dict, if one is allowed."""

    def read(value: object) -> object:
        value = _inline(value)
        if isinstance(value, str | os.PathLike):
            return _printable(value)
        if isinstance(value, Number | date):
            raise _wrong("text that names a file, or a table", value)
        if not isinstance(value, Mapping):
            return copy.deepcopy(value)
        table = dict(value)
        if _is_text_under(table, "path"):
            return _hinted(table)
        if entries is None or not table:
            raise _wrong('a file, such as "a.csv" or {path = "a.xlsx", sheet = "new"}', value)
        return table if is_column(table) else entries(table)

    return read


def _inline(value: object) -> object:
    """A flag may be given a table as TOML writes one, in braces."""
    if isinstance(value, str) and value.startswith("{") and not exists(value):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"table = {value}")["table"]
    return value


def _hinted(file: dict[str, Any]) -> dict[str, Any]:
    path = _printable(file.pop("path"))
    try:
        hints = Hints.of(file)
    except InputError as error:
        raise _WrongValue(f"has a wrong hint for {path}: {error}") from None
    return {"path": path} | {name: getattr(hints, name) for name in file}


def _by_name(read: Callable[[object], float]) -> Callable[[dict[Any, Any]], dict[Any, float]]:
    def entries(table: dict[Any, Any]) -> dict[Any, float]:
        for name, value in table.items():
            if isinstance(value, dict):
                raise _WrongValue(f"has a table under {name!r}. Quote a name that has a dot.")
        return {name: _part(name, read, value) for name, value in table.items()}

    return entries


def _budgets(table: dict[Any, Any]) -> dict[Any, float]:
    budgets = _by_name(lambda share: _at_least_zero(share, units=True))(table)
    bare = [name for name, share in table.items() if "%" not in str(share)]
    if len(bare) < len(table) and (whole := [name for name in bare if budgets[name] >= 1.0]):
        raise _WrongValue(f"mixes units: {whole[0]!r} has no percent sign, though others have.")
    return budgets


def _weights(table: dict[Any, Any]) -> object:
    """Weights by name, or a table of them for each date."""
    is_dated = all(hasattr(each, "shape") and np.ndim(each) for each in table.values())
    return copy.deepcopy(table) if is_dated else _by_name(_signed_fraction)(table)


def _history(value: object) -> object:
    """One table, or the files to join."""
    tables = [INPUT.read(each) for each in _several(value)]
    if all(map(is_file, tables)):
        return tuple({repr(file): file for file in tables}.values())
    if isinstance(value, list | tuple):
        raise _wrong("one table, or a list of files", value)
    return tables[0]


def _is_meant_as_figure(text: str) -> bool:
    """Text with no letter and no slash is a figure, if perhaps a wrong one."""
    return not re.search(r"[^\W\d]|/", _FIGURE.sub("", text))


def _rates(value: object) -> object:
    if (isinstance(value, str) and _is_meant_as_figure(value)) or isinstance(value, Number):
        return _yearly_rate(value)
    return _table(_by_name(_yearly_rate))(value)


def _by_asset(entries: Callable[[dict[Any, Any]], object]) -> Kind:
    return Kind("FILE|COLUMN", _table(entries), file="input", or_column=True)


def _each_or_all(read: Callable[[object], float]) -> Kind:
    """One figure for all the assets, or one for each."""
    table = _table(_by_name(read))

    def either(value: object) -> object:
        is_figure = isinstance(value, str) and _is_meant_as_figure(value)
        return read(value) if is_figure or isinstance(value, Number) else table(value)

    return Kind("X|FILE|COLUMN", either, file="input", or_column=True)


INPUT = Kind("FILE", _table(), file="input")
HISTORY = Kind("FILE", _history, file="input", repeats=True)
ATTRIBUTES = Kind("FILE", _table(copy.deepcopy), file="input")
HOLDINGS = Kind("FILE", _table(_by_name(_signed_fraction)), file="input")
RATES = Kind("X|FILE", _rates, file="input")
BUDGETS = _by_asset(_budgets)
WEIGHTS = _by_asset(_weights)
RETURNS = _by_asset(_by_name(_yearly_rate))
SIGNS = _by_asset(_by_name(_side))
FACTOR_BUDGETS = Kind("FILE", _table(_budgets), file="input")
FACTOR_SIGNS = Kind("FILE", _table(_by_name(_side)), file="input")
OUTPUT = Kind("FILE", _printable, file="output")

SCHEDULE = Kind("|".join([*FREQUENCIES, "DATES"]), _schedule, repeats=True)
DATE = Kind("DATE", _date)
RULES = Kind("TEXT", _rules, repeats=True)
NAME = Kind("NAME", _printable)
COLUMN = Kind("COLUMN", _printable)
HEADER = Kind("HEADER", _printable)
ENCODING = Kind("NAME", _encoding)
CODES = Kind("CODE", _codes, repeats=True)
RISK_NAME = Kind("NAME", _risk)
ESTIMATOR = Kind("|".join(ESTIMATORS), _estimator)

POSITIVE = Kind("X", _positive)
AMOUNT = Kind("X", _at_least_zero)
COSTS = _each_or_all(_at_least_zero)
LOTS = _each_or_all(_positive)
SPREAD = Kind("X", _fraction(0.2))
COUNT = Kind("N", _count)
SECONDS = Kind("SECONDS", _positive)
WEIGHT = Kind("X", _fraction(1.0))
TURNOVER = Kind("X", _fraction(2.0))  # Everything sold, and everything bought.
VOLATILITY = Kind("X", _volatility)
LEVERAGE = Kind("X", _leverage)
CONFIDENCE = Kind("X", _confidence)
