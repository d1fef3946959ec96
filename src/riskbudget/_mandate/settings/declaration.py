"""How one setting is declared: where it is offered, how it is read, and what it holds."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from enum import Enum, Flag, auto
from typing import Generic, Self, TypeVar, overload

from riskbudget._mandate.settings.kinds import Kind

_Given = TypeVar("_Given")
_Kept = TypeVar("_Kept")


class Command(Flag):
    """A command, or several joined by `|`."""

    SOLVE = auto()
    BACKTEST = auto()
    CHECK = auto()
    ORDERS = auto()
    BENCH = auto()
    PAPER = auto()


class Section(Enum):
    """The headings of `--help`, in order."""

    RISK = "Risk"
    LIMITS = "Budgets and limits (0.05 and 5% are the same)"
    TRADING = "Trading"
    REBALANCING = "Rebalancing"
    SOLVER = "Solver"
    OUTPUT = "Output"
    FILES = "Ambiguous files (a message names the flag that is needed)"


class Setting(Generic[_Given, _Kept]):
    """A read-only attribute of a mandate. Users may write a `_Given`, and it holds a `_Kept`.

    Args:
        section: Where `--help` lists it.
        commands: The commands that use it.
        help: What `--help` says of it.
        kind: How its value is read.
        default: Its value where it is not given.
        flag: Its flag, where that is not its name with dashes.
        help_in: Other help, for the commands in which it means something more particular.
    """

    def __init__(
        self,
        section: Section,
        commands: Command,
        help: str,
        kind: Kind,
        *,
        default: object = None,
        flag: str = "",
        help_in: Mapping[Command, str] | None = None,
    ) -> None:
        self.section, self.commands, self.help, self.kind = section, commands, help, kind
        self.default, self.flag, self.help_in = default, flag, help_in or {}
        self.__doc__ = help

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.flag = name, self.flag or "--" + name.replace("_", "-")

    @overload
    def __get__(self, mandate: None, owner: type) -> Self: ...
    @overload
    def __get__(self, mandate: object, owner: type) -> _Kept: ...
    def __get__(self, mandate: object, owner: type) -> object:
        # A table is handed out as a copy, so that changing it leaves the mandate as it was.
        return self if mandate is None else copy.copy(vars(mandate).get(self.name, self.default))

    def __set__(self, mandate: object, value: _Given | None) -> None:
        raise AttributeError(f"A mandate is immutable. Use mandate.replace({self.name}=...).")
