"""How a field of a dataclass declares a setting."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, Flag, auto
from typing import Any, Literal, get_args, get_origin, get_type_hints

from riskbudget._cli.settings.kinds import Kind, one_of


class Command(Flag):
    """A command, or several joined by `|`."""

    SOLVE = auto()
    BACKTEST = auto()
    BENCH = auto()
    PAPER = auto()


class Section(Enum):
    """The headings of `--help`, in order."""

    RISK = "Risk"
    LIMITS = "Budgets and limits (0.05 and 5% are the same)"
    REBALANCING = "Rebalancing"
    SOLVER = "Solver"
    OUTPUT = "Output"
    FILES = "Ambiguous files (a message names the flag that is needed)"


@dataclass(frozen=True)
class Declaration:
    """All that the command line knows of a setting. `setting` describes the fields."""

    name: str
    flag: str
    section: Section
    commands: Command
    kind: Kind
    help: str
    help_in: Mapping[Command, str]


def setting(
    section: Section,
    commands: Command,
    help: str,
    kind: Kind | None = None,
    *,
    default: str | None = None,
    flag: str | None = None,
    help_in: Mapping[Command, str] | None = None,
) -> Any:
    """A field that is a setting. Its name is its key in a mandate.

    Args:
        section: Where `--help` lists it.
        commands: Those that take it.
        help: What `--help` says of it.
        kind: How its value is read. By default it is one of the choices of the field's `Literal`.
        default: Its value where it is not given.
        flag: Its flag, where that is not its name with dashes.
        help_in: Other help, for the commands in which it means something more particular.
    """

    def declare(name: str, annotation: object) -> Declaration:
        spelt = flag or "--" + name.replace("_", "-")
        read_as = kind or one_of(_choices(annotation))
        return Declaration(name, spelt, section, commands, read_as, help, help_in or {})

    # A field learns its name and its type only once its class is made.
    return field(default=default, metadata={"declare": declare})


def declarations(settings: type[Any]) -> Iterator[Declaration]:
    """Those of a dataclass whose fields were all made by `setting`."""
    annotations = get_type_hints(settings)
    for each in fields(settings):
        yield each.metadata["declare"](each.name, annotations[each.name])


def _choices(annotation: object) -> tuple[str, ...]:
    """The values of a `Literal`, which may be optional."""
    for member in (annotation, *get_args(annotation)):
        if get_origin(member) is Literal:
            return get_args(member)
    raise TypeError(f"A setting of type {annotation} is not a choice, so it needs a kind.")
