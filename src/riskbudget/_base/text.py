"""The parts of a report: names, figures and tables, in plain text or HTML."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    pass

import html

#: Names of assets and groups are cut to this length, so that tables and charts have room.
NAME_WIDTH = 28


@dataclass(frozen=True)
class Table:
    """Rows of a name and then figures, under a heading row."""

    rows: list[list[str]]

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        return "\n".join(
            "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]).rstrip()
            for name, *figures in self.rows
        )

    def html(self) -> str:
        heading, *body = (
            "<tr>"
            + "".join(
                f'<{tag} style="text-align: {"right" if place else "left"}">'
                f"{html.escape(cell)}</{tag}>"
                for place, cell in enumerate(row)
            )
            + "</tr>"
            for number, row in enumerate(self.rows)
            for tag in ["td" if number else "th"]
        )
        return f"<table><thead>{heading}</thead><tbody>{''.join(body)}</tbody></table>"


def text_of(parts: Iterable[str | Table]) -> str:
    return "\n\n".join(part if isinstance(part, str) else part.text() for part in parts)


def html_of(parts: Iterable[str | Table]) -> str:
    blocks = (
        f"<p>{html.escape(part)}</p>".replace("\n", "<br>")
        if isinstance(part, str)
        else part.html()
        for part in parts
    )
    return f"<div>{''.join(blocks)}</div>"


def shorten(name: str, width: int = NAME_WIDTH) -> str:
    """A name on one line, less its middle if too long: similar names differ at their ends."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(name) <= width:
        return name
    head = (width - 3) // 2
    return f"{name[:head]}...{name[head + 3 - width :]}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds >= 1.0 else f"{rounded(1e3 * seconds)} ms"


def rounded(value: float) -> str:
    """Three figures, and never an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def suggestion(name: object, known: Iterable[object]) -> str:
    """The sentence " Did you mean 'X'?" for the known name nearest to `name`, or ""."""
    by_folded = {str(option).casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message: the first few, and how many more there are."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
