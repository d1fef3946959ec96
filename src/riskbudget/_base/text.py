"""The parts of a report: names, figures and tables, in plain text, Markdown or HTML."""

from __future__ import annotations

import difflib
import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

#: Names of assets and groups are cut to this length, so that tables and charts have room.
NAME_WIDTH = 28


@dataclass(frozen=True)
class Table:
    """Cells of text, to be set in columns.

    Attributes:
        rows: All of one length. Markdown and HTML take the first for the heading.
        names: How many columns hold names and are set left. The rest hold figures, set right.
    """

    rows: Sequence[Sequence[str]]
    names: int = 1

    def text(self) -> str:
        return "\n".join("  ".join(row).rstrip() for row in self._padded())

    def markdown(self) -> str:
        """Aligned, so that it also reads well on a terminal."""
        heading, *body = self._padded()
        rule = [
            "-" * (len(cell) - 1) + ("-" if column < self.names else ":")
            for column, cell in enumerate(heading)
        ]
        return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *body))

    def html(self) -> str:
        heading, *body = self.rows
        rows = "".join(self._html_row(row, "td") for row in body)
        return f"<table><thead>{self._html_row(heading, 'th')}</thead><tbody>{rows}</tbody></table>"

    def _padded(self) -> list[list[str]]:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        return [
            [
                cell.ljust(widths[column]) if column < self.names else cell.rjust(widths[column])
                for column, cell in enumerate(row)
            ]
            for row in self.rows
        ]

    def _html_row(self, row: Sequence[str], tag: str) -> str:
        cells = (
            f'<{tag} style="text-align: {"left" if column < self.names else "right"}">'
            f"{html.escape(cell)}</{tag}>"
            for column, cell in enumerate(row)
        )
        return f"<tr>{''.join(cells)}</tr>"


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
