"""A mandate: the settings of a run, in a TOML file."""

from __future__ import annotations

import os
import re
import tomllib
from typing import Any

from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion
from riskbudget._cli.settings import DECLARATIONS, NO_HINTS, Hints, kinds, require_one_source
from riskbudget._io import hints as file_hints
from riskbudget._io.formats import as_utf8, read_bytes

MANDATE_VERSION = 1
#: Room for a rule and a budget on each of 100,000 assets.
MAX_MANDATE_BYTES = 10_000_000

#: A mandate holds any setting but another mandate.
_KEYS = [name for name in DECLARATIONS if name != "mandate"]
#: A key may also be spelt as its flag is.
_BY_FLAG = {DECLARATIONS[name].flag.removeprefix("--"): name for name in _KEYS}
#: What is meant by keys that are spelt nothing like it.
_MEANT = {"constraints": "rules", "limits": "rules", "holdings": "current"}


def read_mandate(path: str, hints: Hints = NO_HINTS) -> dict[str, Any]:
    """A mandate's checked settings by name, with its paths taken from its own folder."""
    table = _parsed(path, hints)
    try:
        _check_version(table.pop("format_version", MANDATE_VERSION))
        settings = _settings(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A mandate that comes down a pipe has no folder.
    folder = os.path.dirname(path) if os.path.isfile(path) else ""
    for name, value in settings.items():
        if DECLARATIONS[name].kind.file and isinstance(value, str):
            settings[name] = _in_folder(folder, value)
        elif DECLARATIONS[name].kind.file and isinstance(value, tuple):
            settings[name] = tuple(_in_folder(folder, each) for each in value)
        elif isinstance(value, kinds.FileOrColumn):
            settings[name] = kinds.FileOrColumn(value.name, _in_folder(folder, value.path))
    return settings


def _in_folder(folder: str, path: str) -> str:
    return os.path.join(folder, os.path.expanduser(path))


def _parsed(path: str, hints: Hints) -> dict[str, Any]:
    content = read_bytes(path)
    if len(content) > MAX_MANDATE_BYTES:
        raise InputError(f"{path} is above {MAX_MANDATE_BYTES / 1e6:g} MB, a mandate's limit.")
    text = re.sub(
        r"\r+\n?",
        "\n",
        as_utf8(path, content, file_hints.Hints(encoding=hints.encoding))[0]
        .decode()
        .rstrip("\x1a"),
    )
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
    if kinds.COUNT.read(version, "format_version") > MANDATE_VERSION:
        raise InputError(
            f"it has format_version {version}, and this riskbudget reads up to"
            f" {MANDATE_VERSION}. Upgrade riskbudget."
        )


def _settings(table: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, value in table.items():
        name = _BY_FLAG.get(key, key.replace("-", "_"))
        if name not in _KEYS:
            flat = " Settings go at the top, under no [heading]." * isinstance(value, dict)
            hint = suggestion(_MEANT.get(name, name), ("format_version", *_KEYS))
            raise InputError(f"{key!r} is not a setting.{hint}{flat}")
        if name in settings:
            raise InputError(f"{name} is set twice. Keep one.")
        if name == "budgets" and isinstance(value, dict):
            _refuse_settings_among(value)
        settings[name] = DECLARATIONS[name].kind.read(value, key)
    require_one_source(settings, str)
    return settings


def _refuse_settings_among(budgets: dict[str, Any]) -> None:
    """TOML takes every line after [budgets] for a budget, even a setting."""
    for key in budgets:
        name = key.replace("-", "_")
        # A name of one word, such as "current", could well be that of a group.
        if name in _KEYS and "_" in name:
            raise InputError(f"{key} is under [budgets]. Move it above that heading.")
