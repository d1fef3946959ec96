"""The data that settings name: each file is read under its own hints, and each table is taken."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from riskbudget._base.errors import join, named
from riskbudget._base.reporting import remark, step
from riskbudget._io.grid import Loaded
from riskbudget._io.hints import Hints
from riskbudget._io.messages import log_reading
from riskbudget._io.series import History
from riskbudget._mandate.record import record_of
from riskbudget._mandate.settings import SETTINGS, Command, Settings
from riskbudget._mandate.settings.kinds import exists, is_file, path_of

_Read = TypeVar("_Read", Loaded[Any], History)

#: The hints that a setting of the same name gives to every file.
_SHARED = ("encoding", "decimal", "date_order", "sheet", "field", "column", "missing")


class Inputs:
    """Reads for one run, and keeps what its record needs.

    Attributes:
        resolved: The values that the run has worked out for settings that depend on the data.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.resolved: dict[str, object] = {}
        self._digests: list[tuple[str, str, str]] = []

    def hinted(self, name: str, file: str | dict[str, Any]) -> tuple[str, Hints]:
        """A file's path and hints. Its own come before those that are for every file."""
        settings = self.settings
        shared = Hints(
            **{hint: getattr(settings, hint) for hint in _SHARED},
            units=getattr(settings, f"{name}_units", settings.units),
            holds=settings.specific_risk_as,  # type: ignore[arg-type]
            period=settings.cash_rate_period,  # type: ignore[arg-type]
            periods_per_year=settings.periods_per_year,
            volatility_units=settings.units,
        )
        own = {} if isinstance(file, str) else {k: v for k, v in file.items() if k != "path"}
        if "units" in own:
            own["volatility_units"] = None
        return path_of(file), replace(shared, **own)

    def read(self, name: str, file: Any, reader: Callable[..., _Read], *arguments: object) -> _Read:
        """What a reader finds in one file of a setting."""
        path, hints = self.hinted(name, file)
        with step(f"Reading {path}"):
            read = reader(path, hints, *arguments)
        self.add_to_record(name, read.digests.items())
        return read

    def table(self, name: str, reader: Callable[..., Loaded[Any]], *arguments: object) -> Any:
        """The value of a setting: read and logged if it names a file, and otherwise as given."""
        if not is_file(value := getattr(self.settings, name)):
            return value
        log_reading(loaded := self.read(name, value, reader, *arguments))
        return loaded.value

    def source(self, name: str) -> str:
        """What messages call the data of a setting: its file, or else the setting."""
        value = getattr(self.settings, name)
        return path_of(value) if is_file(value) else name

    def ignore(self, names: Iterable[str], reason: str) -> None:
        """Remark on those of the settings that are given, though this run has no use for them."""
        if given := [named(name) for name in names if name in vars(self.settings)]:
            remark("Ignored ", join(", ", given), ": ", reason, ".")

    def add_to_record(self, name: str, digests: Iterable[tuple[str, str]]) -> None:
        self._digests += ((name, path, digest) for path, digest in digests)

    def record(self, command: Command) -> dict[str, Any]:
        return record_of(self.settings, command, self.resolved, dict.fromkeys(self._digests))


def input_paths(settings: Settings) -> list[str]:
    """The files that a run of these settings may read, the mandate's own first."""
    paths = [settings._origin[0]] if settings._origin else []
    for name, setting in SETTINGS.items():
        value = vars(settings).get(name) if setting.kind.file == "input" else None
        files = map(path_of, filter(is_file, value if isinstance(value, tuple) else [value]))
        paths += filter(exists, files) if setting.kind.or_column else files
    return paths
