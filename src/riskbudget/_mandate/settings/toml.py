"""A mandate's TOML file."""

from __future__ import annotations

import os
import re
import tomllib
from typing import Any, cast

from riskbudget._base.errors import InputError
from riskbudget._io.formats import as_utf8, read_file
from riskbudget._io.hints import Hints
from riskbudget._mandate.settings import kinds
from riskbudget._mandate.settings.catalog import SETTINGS, no_such_setting, source_among

MANDATE_VERSION = 1
#: Room for a rule and a budget on each of 100,000 assets.
MAX_MANDATE_BYTES = 10_000_000

#: A key may also be spelt as its flag is.
_BY_FLAG = {each.flag.removeprefix("--"): name for name, each in SETTINGS.items()}


def read_mandate(path: str, encoding: str | None) -> tuple[dict[str, Any], str]:
    """A file's checked settings, with paths taken from its own folder; and its SHA-256."""
    file = read_file(path)
    table = _parsed(path, file.content, Hints(encoding=encoding))
    try:
        _check_version(table.pop("format_version", MANDATE_VERSION))
        settings = _settings(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A mandate that comes down a pipe has no folder.
    folder = os.path.dirname(path) if os.path.isfile(path) else ""
    for name, value in settings.items():
        if (kind := SETTINGS[name].kind).file:
            moved = settings[name] = _in_folder(folder, value)
            # A file of that name in the working folder must not be taken for the column.
            if folder and kind.or_column and isinstance(moved, str) and not kinds.exists(moved):
                settings[name] = {"column": value}
    return settings, file.digests[path]


def _in_folder(folder: str, value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_in_folder(folder, each) for each in value)
    if isinstance(value, str):
        return os.path.join(folder, os.path.expanduser(value))
    if kinds.is_file(value):
        return {**cast(dict[str, Any], value), "path": _in_folder(folder, kinds.path_of(value))}
    return value


def _parsed(path: str, content: bytes, hints: Hints) -> dict[str, Any]:
    if len(content) > MAX_MANDATE_BYTES:
        raise InputError(f"{path} is above {MAX_MANDATE_BYTES / 1e6:g} MB, a mandate's limit.")
    text = re.sub(r"\r+\n?", "\n", as_utf8(path, content, hints)[0].decode().rstrip("\x1a"))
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


def _check_version(version: object) -> None:
    if kinds.COUNT.checked(version, "format_version") > MANDATE_VERSION:
        raise InputError(
            f"it has format_version {version}, and this riskbudget reads up to"
            f" {MANDATE_VERSION}. Upgrade riskbudget."
        )


def _settings(table: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, value in table.items():
        name = _BY_FLAG.get(key, key.replace("-", "_"))
        if name not in SETTINGS:
            flat = " Settings go at the top, under no [heading]." * isinstance(value, dict)
            raise InputError(no_such_setting(key, "format_version") + flat)
        if name in settings:
            raise InputError(f"{name} is set twice. Keep one.")
        if isinstance(value, dict) and not kinds.is_file(value):
            _refuse_settings_under(key, value)
        settings[name] = SETTINGS[name].kind.checked(value, key)
    source_among(settings, str)
    return settings


def _refuse_settings_under(heading: str, table: dict[str, Any]) -> None:
    """TOML takes every line after [budgets] for a budget, even a setting."""
    for key in table:
        name = key.replace("-", "_")
        # A name of one word, such as "current", could well be that of a group.
        if name in SETTINGS and "_" in name:
            raise InputError(f"{key} is under [{heading}]. Move it above that heading.")
