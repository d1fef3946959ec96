"""From settings to the flags of a command, and from what the user typed back to settings."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import click

from riskbudget._cli.console import warn
from riskbudget._cli.mandate_file import read_mandate
from riskbudget._cli.settings import (
    DECLARATIONS,
    SOURCES,
    Command,
    Hints,
    Section,
    Settings,
    flag,
    require_one_source,
)

#: Help starts no further right than this, however long a flag's list of choices is.
_FLAG_WIDTH = 24


class SettingsCommand(click.Command):
    """A command that has a flag for each of its settings, after any options of its own.

    Its function gets them by keyword, as text for `read_settings` to check.

    Args:
        name: That of a `Command`, in lower case.
        tolerates: Another command whose flags it accepts but does not list, so that it can say
            why they do not apply.
        also_tolerates: Single settings that it accepts in the same way.
    """

    def __init__(
        self,
        name: str,
        *,
        tolerates: Command | None = None,
        also_tolerates: Collection[str] = (),
        **attributes: Any,
    ) -> None:
        super().__init__(name, **attributes)
        command = Command[name.upper()]
        self.params += [
            click.Option(
                [each.flag, each.name],
                metavar=each.kind.placeholder,
                help=each.help_in.get(command, each.help),
                multiple=each.kind.repeats or bool(each.kind.file),
                callback=_last_file if each.kind.file and not each.kind.repeats else None,
                hidden=command not in each.commands,
            )
            for each in DECLARATIONS.values()
            if each.commands & (command | (tolerates or command)) or each.name in also_tolerates
        ]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        sections |= {section.value: [] for section in Section}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                declared = DECLARATIONS.get(option.name or "")
                sections[declared.section.value if declared else "Options"].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=_FLAG_WIDTH)


def _last_file(_: click.Context, option: click.Parameter, paths: tuple[str, ...]) -> str | None:
    """The last file wins, as with any flag, but a mandate's limits must not vanish in silence."""
    for path in dict.fromkeys(paths):
        if path != paths[-1]:
            warn(f"{option.opts[0]} takes one file: ignored {path}, and used {paths[-1]}.")
    return paths[-1] if paths else None


def read_settings(flags: Mapping[str, object], unused: Collection[str] = ()) -> Settings:
    """The flags over the mandate that they name, less its `unused` keys."""
    given = {
        name: DECLARATIONS[name].kind.read(value, flag(name))
        for name, value in flags.items()
        if value not in (None, ())
    }
    require_one_source(given, flag)
    if "mandate" not in given:
        return Settings(**given)
    stored = read_mandate(given["mandate"], Hints(encoding=given.get("encoding")))
    others = [source for source in SOURCES if given.keys().isdisjoint(source)]
    replaced = [name for source in others for name in source if len(others) < len(SOURCES)]
    values = {key: stored[key] for key in stored.keys() - {*replaced, *unused}}
    for name, value in given.items():
        # Trying one more rule must not lift the mandate's own.
        adds = DECLARATIONS[name].kind.adds and name in values
        values[name] = values[name] + value if adds else value
    return Settings(**values)
