"""Flags that take lists, such as --sizes 100,1000 or --sizes 100 1000."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from riskbudget._cli.flags import SettingsCommand

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _CommaSeparated(click.ParamType):  # type: ignore[type-arg]
    """Values between commas."""

    name = "list"

    def __init__(self, item: Any) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [self._item.convert(word.strip(), param, ctx) for word in value.split(",")]


class CommandWithLists(SettingsCommand):
    """A command that has a `list_option`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A list may also have spaces between its values, which click does not allow for."""
        lists = {
            option.opts[0] for option in self.params if isinstance(option.type, _CommaSeparated)
        }
        words: list[str] = []
        for word in args:
            if len(words) > 1 and words[-2] in lists and not word.startswith("-"):
                words[-1] = f"{words[-1].rstrip(',')},{word}"
            else:
                words.append(word)
        return super().parse_args(ctx, words)


def list_option(
    name: str, item: Any, help: str, default: Sequence[str] = ()
) -> Callable[[_Function], _Function]:
    """An option for a list of click's type `item`. It may be repeated, and drops duplicates."""

    def joined(_: object, __: object, lists: Sequence[Sequence[object]]) -> list[object]:
        return list(dict.fromkeys(value for values in lists for value in values))

    if isinstance(item, click.Choice):
        help += f": {', '.join(item.choices)}."
    return click.option(
        name,
        type=_CommaSeparated(item),
        multiple=True,
        callback=joined,
        default=default,
        show_default=bool(default),
        help=help,
    )
