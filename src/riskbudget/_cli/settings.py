"""The settings of a run. Each is a flag, and a key of the same name in a mandate's TOML file."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion
from riskbudget._base.types import FORMULATIONS, METHODS
from riskbudget._cli.files.formats import decode, read_bytes
from riskbudget._cli.files.hints import CHOICES as HINT_CHOICES
from riskbudget._cli.files.hints import NO_HINTS, Hints
from riskbudget._studies.examples import EXAMPLES, ExampleName

MANDATE_VERSION = 1
#: Room for a rule and a budget on each of 100,000 assets.
MAX_MANDATE_BYTES = 10_000_000

#: Where risk comes from. A run has one of these.
SOURCES = ("prices", "returns", "cov", "example")
CHOICES: dict[str, Collection[str]] = {
    "example": EXAMPLES,
    "estimator": ("ledoit-wolf", "sample", "ewma", "pca"),
    "formulation": FORMULATIONS,
    "method": METHODS,
    "format": ("table", "csv", "json"),
    "rebalance": ("daily", "weekly", "monthly", "quarterly"),
    "on_error": ("raise", "hold"),
    **HINT_CHOICES,
}

_INPUTS = ("prices", "returns", "cov", "attributes", "budgets", "current")
_OUTPUTS = ("output", "plot")
#: What is meant by keys that are spelt nothing like it.
_MEANT = {"constraints": "rules", "limits": "rules", "holdings": "current"}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*(%|bps?)?", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What was asked for, checked. None leaves a setting to its default."""

    mandate: str | None = None
    prices: str | None = None
    returns: str | None = None
    cov: str | None = None
    example: ExampleName | None = None
    estimator: str | None = None
    min_history: int | None = None
    attributes: str | None = None
    budgets: str | dict[str, float] | None = None
    current: str | None = None
    rules: tuple[str, ...] | None = None
    min_weight: float | None = None
    max_weight: float | None = None
    max_turnover: float | None = None
    target_volatility: float | None = None
    formulation: str = "auto"
    method: str = "auto"
    time_limit: float | None = None
    max_iterations: int | None = None
    format: str = "table"
    group_by: str | None = None
    output: str | None = None
    plot: str | None = None
    window: int | None = None
    rebalance: str | None = None
    cost_bps: float | None = None
    on_error: str | None = None
    hints: Hints = NO_HINTS

    @property
    def inputs(self) -> list[str]:
        paths = (getattr(self, name) for name in ("mandate", *_INPUTS))
        return [path for path in paths if isinstance(path, str)]


def read_settings(flags: Mapping[str, Any], unused: Collection[str] = ()) -> Settings:
    """The flags, as text, over the mandate that they name, less its `unused` keys."""
    given = {
        name: _READERS[name](value, flag(name))
        for name, value in flags.items()
        if name != "mandate" and value not in (None, ())
    }
    _require_one_source(given, flag)
    path, stored = flags.get("mandate"), {}
    if path is not None:
        stored = read_mandate(_text(path, "--mandate"), Hints(encoding=given.get("encoding")))
    replaced = SOURCES if given.keys() & SOURCES else ()
    values = {key: stored[key] for key in stored.keys() - {*replaced, *unused}} | given
    if "rules" in stored and "rules" in given:
        # Trying one more rule must not lift the mandate's own.
        values["rules"] = stored["rules"] + given["rules"]
    hints = {hint.name: values.pop(hint.name, None) for hint in fields(Hints)}
    return Settings(mandate=path, hints=Hints(**hints), **values)


def read_mandate(path: str, hints: Hints = NO_HINTS) -> dict[str, Any]:
    """A mandate's checked settings, with its paths taken from its own folder."""
    table = _parsed(path, hints)
    settings: dict[str, Any] = {}
    try:
        version = table.pop("format_version", MANDATE_VERSION)
        if _count(version, "format_version") > MANDATE_VERSION:
            raise InputError(
                f"it has format_version {version}, and this riskbudget reads up to"
                f" {MANDATE_VERSION}. Upgrade riskbudget."
            )
        for written, value in table.items():
            name = "rules" if written == "rule" else written.replace("-", "_")
            if name not in _READERS:
                flat = " Settings go at the top, under no [heading]." * isinstance(value, dict)
                hint = suggestion(_MEANT.get(name, name), ("format_version", *_READERS))
                raise InputError(f"{written!r} is not a setting.{hint}{flat}")
            if name in settings:
                raise InputError(f"{name} is set twice. Keep one.")
            settings[name] = _READERS[name](value, written)
        _require_one_source(settings, str)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A mandate that comes down a pipe has no folder.
    folder = os.path.dirname(path) if os.path.isfile(path) else ""
    for name in (*_INPUTS, *_OUTPUTS):
        if isinstance(settings.get(name), str):
            settings[name] = os.path.join(folder, os.path.expanduser(settings[name]))
    return settings


def flag(name: str) -> str:
    return "--rule" if name == "rules" else "--" + name.replace("_", "-")


def _parsed(path: str, hints: Hints) -> dict[str, Any]:
    content = read_bytes(path)
    if len(content) > MAX_MANDATE_BYTES:
        raise InputError(f"{path} is above {MAX_MANDATE_BYTES / 1e6:g} MB, a mandate's limit.")
    text = re.sub(r"\r+\n?", "\n", decode(path, content, hints)[0].rstrip("\x1a"))
    # Text pasted from a document has no-break spaces, which TOML takes only inside quotes.
    text = re.sub(r"""(?m)^[^"'\n]+""", lambda bare: bare[0].replace("\xa0", " "), text)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = "\n  " + text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        raise InputError(
            f"{path} is not TOML: {error}.{line}\nWrite a setting as key = value, with straight"
            ' quotes around text and percentages, as in max_weight = "5%", and / in paths.'
        ) from None
    if not table:
        raise InputError(f'{path} has no settings. Start with one such as prices = "prices.csv".')
    return table


def _require_one_source(settings: Mapping[str, Any], spell: Callable[[str], str]) -> None:
    if len(sources := [spell(name) for name in SOURCES if name in settings]) > 1:
        raise InputError(f"{' and '.join(sources)} cannot go together. Give one of them.")


def _wrong(name: str, wanted: str, value: object, advice: str = "") -> InputError:
    return InputError(f"{name} must be {wanted}, not {value!r:.80}.{advice}")


def _text(value: object, name: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _wrong(name, "text", value)
    if name not in ("rules", "--rule") and re.search(r"[\x00-\x1f]", value):
        raise _wrong(name, "printable text", value, " In a path, write / for a backslash.")
    return value


def _choice(choices: Collection[str]) -> Callable[[object, str], str]:
    spellings = {choice.replace("-", "_"): choice for choice in choices}

    def read(value: object, name: str) -> str:
        if (choice := spellings.get(str(value).strip().lower().replace("-", "_"))) is None:
            raise _wrong(name, f"one of {', '.join(choices)}", value, suggestion(value, choices))
        return choice

    return read


def _figure(value: object, name: str, wanted: str, *, units: bool = False) -> float:
    """A finite number, from a number or its text. With `units`, also from 5% or 500bp."""
    match = _NUMBER.fullmatch(str(value).strip())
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
        number = _at_least_zero(value, name, units=True)
        if number > most and str(value).strip()[-1] not in "%pPsS":
            raise InputError(
                f"{name} is a fraction, so {number:g} means {100 * number:,g}%."
                f" Write {number:g}% or {number / 100:g}."
            )
        return number

    return read


def _volatility(value: object, name: str) -> float:
    if (number := _fraction(1.0)(value, name)) == 0.0:
        raise _wrong(name, "above 0", value)
    return number


def _rules(value: object, name: str) -> tuple[str, ...]:
    rules = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(rule, str) for rule in rules):
        raise _wrong(name, 'a list of text, such as ["Equity >= 30%"]', value)
    return tuple(_text(rule, name) for rule in rules)


def _budgets(value: object, name: str) -> str | dict[str, float]:
    if isinstance(value, str):
        return _text(value, name)
    if not isinstance(value, dict) or not value:
        raise _wrong(name, "a file, or a table such as {Bonds = 0.25, Equity = 0.75}", value)
    for key, share in value.items():
        if key.replace("-", "_") in _READERS and "_" in key.replace("-", "_"):
            raise InputError(f"{key} is under [budgets]. Move it above that heading.")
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


#: What checks each setting, given its value and the name under which the user wrote it.
_READERS: dict[str, Callable[[object, str], Any]] = {
    **dict.fromkeys((*_INPUTS, *_OUTPUTS, "group_by"), _text),
    **dict.fromkeys(("encoding", "sheet", "field", "column"), _text),
    **dict.fromkeys(("min_history", "max_iterations", "window"), _count),
    **dict.fromkeys(("time_limit", "periods_per_year"), _positive),
    **dict.fromkeys(("min_weight", "max_weight"), _fraction(1.0)),
    **{name: _choice(choices) for name, choices in CHOICES.items()},
    "max_turnover": _fraction(2.0),  # Everything sold, and everything bought.
    "target_volatility": _volatility,
    "cost_bps": _at_least_zero,
    "missing": _number,
    "rules": _rules,
    "budgets": _budgets,
}
