"""The kinds of value that a setting can have, each read from a flag's text or from TOML."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from riskbudget._backtest.choices import REBALANCES
from riskbudget._base.calendar import as_date
from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion
from riskbudget._problem.measures import MEASURES

_FIGURE = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*(%|bps?)?", re.IGNORECASE)

RISK_NAMES = ("volatility", *MEASURES)
#: What else a risk is called: in reports, and in the trade.
_RISK_ALIASES = {each.title: name for name, each in MEASURES.items()} | {
    "vol": "volatility",
    "ES": "cvar",
    "expected shortfall": "cvar",
    "MAD": "mean_absolute_deviation",
    "MDD": "max_drawdown",
}
_PERIOD_ALIASES = {
    **dict.fromkeys(("yearly", "annually"), "annual"),
    **dict.fromkeys(("semiannually", "halfyearly"), "semiannual"),
}
#: What parts a list of dates. A space may also stand before a time.
_BETWEEN_DATES = re.compile(r"[,;]|\s+(?=\d{4})")
#: A bare leverage above this has lost its percent sign.
_MOST_LEVERAGE = 50.0


@dataclass(frozen=True)
class Kind:
    """A kind of value.

    Attributes:
        placeholder: What stands for the value in `--help`.
        read: Checks and converts a value, given it and the name under which the user wrote it.
        file: Whether text is the path of a file to read or to write.
        repeats: Whether the flag may be given many times.
        adds: Whether the flag adds to what a mandate has, and does not replace it.
    """

    placeholder: str
    read: Callable[[object, str], Any]
    file: Literal["input", "output"] | None = None
    repeats: bool = False
    adds: bool = False


@dataclass(frozen=True)
class FileOrColumn:
    """A file if there is one at `path`, and otherwise the column `name` of the attributes."""

    name: str
    path: str

    @property
    def is_file(self) -> bool:
        return os.path.exists(self.path) and not os.path.isdir(self.path)  # A pipe counts.


def one_of(choices: Sequence[str]) -> Kind:
    """A choice, in any case, and with dashes and underscores alike."""
    spellings = {choice.replace("-", "_"): choice for choice in choices}

    def read(value: object, name: str) -> str:
        if (choice := spellings.get(str(value).strip().lower().replace("-", "_"))) is None:
            raise _wrong(name, f"one of {', '.join(choices)}", value, suggestion(value, choices))
        return choice

    return Kind("|".join(choices), read)


def _wrong(name: str, wanted: str, value: object, advice: str = "") -> InputError:
    return InputError(f"{name} must be {wanted}, not {value!r:.80}.{advice}")


def _text(value: object, name: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _wrong(name, "text", value)
    return value


def _printable(value: object, name: str) -> str:
    if re.search(r"[\x00-\x1f]", text := _text(value, name)):
        raise _wrong(name, "printable text", value, " In a path, write / for a backslash.")
    return text


def _file_or_column(value: object, name: str) -> FileOrColumn:
    return FileOrColumn(text := _printable(value, name), text)


def _encoding(value: object, name: str) -> str:
    encoding = _printable(value, name)
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{name} {encoding!r} is not known. Try a name such as cp1250.") from None
    return encoding


def _figure(value: object, name: str, wanted: str, *, units: bool = False) -> float:
    """A finite number, from a number or its text. With `units`, also from 5% or 500bp."""
    match = _FIGURE.fullmatch(str(value).strip())
    if match and (units or not match[2]):
        # In decimal, so that 0.07% is the very number that 0.0007 is.
        number = float(Decimal(match[1]).scaleb({None: 0, "%": -2}.get(match[2], -4)))
        if math.isfinite(number):
            return number
    comma = isinstance(value, str) and "," in value
    raise _wrong(name, wanted, value, " Write it with a decimal point and no comma." * comma)


def _number(value: object, name: str) -> float:
    return _figure(value, name, "a number")


def _at_least_zero(value: object, name: str, *, units: bool = False) -> float:
    wanted = "a number such as 0.05 or 5%" if units else "a number"
    if (number := _figure(value, name, wanted, units=units)) < 0.0:
        raise _wrong(name, "0 or more", value)
    return number


def _positive(value: object, name: str) -> float:
    if (number := _number(value, name)) <= 0.0:
        raise _wrong(name, "above 0", value)
    return number


def _count(value: object, name: str) -> int:
    wanted = "a whole number from 1 up"
    if (number := _figure(value, name, wanted)) < 1.0 or not number.is_integer():
        raise _wrong(name, wanted, value)
    return int(number)


def _fraction(most: float) -> Callable[[object, str], float]:
    """A bare number above `most` has lost its percent sign."""

    def read(value: object, name: str) -> float:
        if (number := _at_least_zero(value, name, units=True)) > most:
            _require_unit(value, name, number)
        return number

    return read


def _require_unit(value: object, name: str, number: float) -> None:
    if str(value).strip()[-1] not in "%pPsS":
        raise InputError(
            f"{name} is a fraction, so {number:g} means {100 * number:,g}%."
            f" Write {number:g}% or {number / 100:g}."
        )


def _leverage(value: object, name: str) -> float:
    multiple = re.sub(r"(?<=\d) ?[xX×]$", "", value.strip()) if isinstance(value, str) else value
    if (number := _figure(multiple, name, "a multiple such as 2, 2x or 200%", units=True)) <= 0.0:
        raise _wrong(name, "above 0", value)
    if number > _MOST_LEVERAGE and multiple == value:
        _require_unit(value, name, number)
    return number


def _rate_or_file(value: object, name: str) -> float | str:
    """What has no letter and no slash is a figure, if perhaps a wrong one."""
    if isinstance(value, str) and re.search(r"[^\W\d]|/", _FIGURE.sub("", value)):
        return _printable(value, name)
    rate = _figure(value, name, "a yearly rate such as 0.02 or 2%, or a file", units=True)
    if abs(rate) >= 1.0:
        _require_unit(value, name, rate)
    return rate


def _volatility(value: object, name: str) -> float:
    if (number := _fraction(1.0)(value, name)) == 0.0:
        raise _wrong(name, "above 0", value)
    return number


def _confidence(value: object, name: str) -> float:
    if not 0.0 < (number := _fraction(1.0)(value, name)) < 1.0:
        raise _wrong(name, "above 0 and below 100%, such as 0.95 or 95%", value)
    return number


def _letters(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name).lower())


def _risk(value: object, name: str) -> str:
    spellings = {each: each for each in RISK_NAMES} | _RISK_ALIASES
    if risk := {_letters(text): risk for text, risk in spellings.items()}.get(_letters(value)):
        return risk
    advice = suggestion(value, RISK_NAMES)
    if _letters(value) in ("var", "valueatrisk"):
        advice = " Value at risk is not convex. The nearest is cvar, the mean loss beyond it."
    raise _wrong(name, f"one of {', '.join(RISK_NAMES)}", value, advice)


def _several(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) and value else [value]


def _schedule(value: object, name: str) -> str | tuple[date, ...]:
    """A period, or dates. Of several periods the last counts, as with any repeated flag."""
    spellings = {period: period for period in REBALANCES} | _PERIOD_ALIASES
    given = _several(value)
    if all(_letters(each) in spellings for each in given):
        return spellings[_letters(given[-1])]
    texts = (text.strip() for each in given for text in _BETWEEN_DATES.split(str(each)))
    wanted = f"one of {', '.join(REBALANCES)}, or dates such as 2024-01-31,2024-07-31"
    dates = []
    for text in [*filter(None, texts)] or [""]:
        if _letters(text) in spellings:
            raise InputError(f"{name} takes one period or a list of dates. Give one of them.")
        try:
            dates.append(as_date(text, name))
        except InputError:
            raise _wrong(name, wanted, text, suggestion(text, REBALANCES)) from None
    return tuple(dates)


def _paths(value: object, name: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_printable(path, name) for path in _several(value)))


def _codes(value: object, name: str) -> tuple[str, ...]:
    """Numbers or words. A comma parts them, unless it may be a decimal mark."""
    texts = (str(code) if type(code) in (int, float) else code for code in _several(value))
    parts = (re.split(r"(?<!\d),|,(?!\d)", _printable(text, name)) for text in texts)
    return tuple(code.strip() for codes in parts for code in codes)


def _rules(value: object, name: str) -> tuple[str, ...]:
    rules = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(rule, str) for rule in rules):
        raise _wrong(name, 'a list of text, such as ["Equity >= 30%"]', value)
    return tuple(_text(rule, name) for rule in rules)


def _budgets(value: object, name: str) -> FileOrColumn | dict[str, float]:
    if isinstance(value, str):
        return _file_or_column(value, name)
    if not isinstance(value, dict) or not value:
        raise _wrong(name, "a file, or a table such as {Bonds = 0.25, Equity = 0.75}", value)
    for key, share in value.items():
        if isinstance(share, dict):
            raise InputError(f"The budget of {key!r} is a table. Quote a name that has a dot.")
    budgets = {
        key: _at_least_zero(share, f"The budget of {key!r}", units=True)
        for key, share in value.items()
    }
    bare = [key for key, share in value.items() if "%" not in str(share)]
    if len(bare) < len(value) and (whole := [key for key in bare if budgets[key] >= 1.0]):
        raise InputError(f"The budget of {whole[0]!r} has no percent sign, though others have.")
    return budgets


INPUT = Kind("FILE", _printable, file="input")
INPUTS = Kind("FILE", _paths, file="input", repeats=True)
OUTPUT = Kind("FILE", _printable, file="output")
FILE_OR_COLUMN = Kind("FILE|COLUMN", _file_or_column, file="input")
BUDGETS = Kind("FILE|COLUMN", _budgets, file="input")
RATE_OR_FILE = Kind("X|FILE", _rate_or_file, file="input")
SCHEDULE = Kind("|".join([*REBALANCES, "DATES"]), _schedule, repeats=True)
RULES = Kind("TEXT", _rules, repeats=True, adds=True)

NAME = Kind("NAME", _printable)
HEADER = Kind("HEADER", _printable)
COLUMN = Kind("COLUMN", _printable)
ENCODING = Kind("NAME", _encoding)
RISK_NAME = Kind("NAME", _risk)

CODES = Kind("CODE", _codes, repeats=True)
POSITIVE = Kind("X", _positive)
COST = Kind("X", _at_least_zero)
COUNT = Kind("N", _count)
SECONDS = Kind("SECONDS", _positive)
WEIGHT = Kind("X", _fraction(1.0))
TURNOVER = Kind("X", _fraction(2.0))  # Everything sold, and everything bought.
VOLATILITY = Kind("X", _volatility)
LEVERAGE = Kind("X", _leverage)
CONFIDENCE = Kind("X", _confidence)
