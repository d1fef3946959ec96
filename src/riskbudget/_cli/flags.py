"""From settings to the flags of a command, and from what the user typed to a mandate."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import click

from riskbudget._base.errors import named
from riskbudget._base.reporting import warn
from riskbudget._mandate.mandate import Mandate
from riskbudget._mandate.settings import SETTINGS, Command, Section

#: Help starts no further right than this, however long a flag's list of choices is.
_FLAG_WIDTH = 24

_TAKE_A_MANDATE = Command.SOLVE | Command.BACKTEST | Command.CHECK | Command.ORDERS


class SettingsCommand(click.Command):
    """A command that has a flag for each of its settings, after any options of its own.

    Its function gets them by keyword, as text for `mandate_of` to check.

    Args:
        name: The name of a `Command`, in lower case.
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
        if command in _TAKE_A_MANDATE:
            help = "The settings below, in TOML. Flags override it."
            self.params.append(
                click.Option(
                    ["--mandate"], metavar="FILE", help=help, multiple=True, callback=_last_file
                )
            )
        self.params += [
            click.Option(
                [each.flag, each.name],
                metavar=each.kind.placeholder,
                help=each.help_in.get(command, each.help),
                multiple=each.kind.repeats or bool(each.kind.file),
                callback=_last_file if each.kind.file and not each.kind.repeats else None,
                hidden=command not in each.commands,
            )
            for each in SETTINGS.values()
            if each.commands & (command | (tolerates or command)) or each.name in also_tolerates
        ]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        sections |= {section.value: [] for section in Section}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                declared = SETTINGS.get(option.name or "")
                sections[declared.section.value if declared else "Options"].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=_FLAG_WIDTH)


def _last_file(_: click.Context, option: click.Parameter, paths: tuple[str, ...]) -> str | None:
    """The last file wins, as with any flag, but a mandate's limits must not vanish in silence."""
    for path in dict.fromkeys(paths):
        if path != paths[-1]:
            flag = named(str(option.name))
            warn("ignored", flag, f" takes one file: ignored {path}, and used {paths[-1]}.")
    return paths[-1] if paths else None


def mandate_of(flags: Mapping[str, Any], unused: Collection[str] = ()) -> Mandate:
    """The flags over the mandate that they name, less its `unused` keys."""
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    if (path := given.pop("mandate", None)) is None:
        return Mandate(**given)
    stored = Mandate.load(path, encoding=given.get("encoding"))
    if "rules" in given:
        # Trying one more rule must not lift the mandate's own.
        given["rules"] = (*(stored.rules or ()), *given["rules"])
    return stored.replace(**dict.fromkeys(unused) | given)
