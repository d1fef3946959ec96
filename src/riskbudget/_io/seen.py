"""What a reader has made of a file so far. Every refusal ends with it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from riskbudget._base.errors import Message, Term, join
from riskbudget._base.text import listing, shorten
from riskbudget._io.messages import hint

#: This many columns of each role are named, so that the account of a wide table stays short.
_MOST_NAMED = 4


@dataclass(eq=False)
class Seen:
    """The sheet, the header and the role of each column.

    Attributes:
        sheets: The sheet that was read and then the others, where a workbook has several.
        header: Each column's name, once the reader has found the header.
        roles: What each column was taken as, by its position.
    """

    sheets: Sequence[str] = ()
    header: Sequence[str] = ()
    roles: dict[int, str] = field(default_factory=dict)

    def take(self, columns: Iterable[int], role: str, override: Term | None = None) -> None:
        """Records that columns were taken as `role`, such as "dates", and the hint against it."""
        words = Message(f"as {role}", *((" (", override, ")") if override else ()))
        self.roles.update(dict.fromkeys(columns, words))

    def unused(self) -> list[int]:
        """The columns that have a name and no role."""
        return [c for c, name in enumerate(self.header) if name and c not in self.roles]

    def names(self, columns: Iterable[int], most: int = _MOST_NAMED) -> str:
        header = dict(enumerate(self.header))
        names = (repr(shorten(header[c])) if header.get(c) else f"column {c + 1}" for c in columns)
        return listing(names, most)

    def account(self, first_row: Sequence[str]) -> str:
        """The lines that follow a refusal. `first_row` stands in for a header that is not known."""
        lines = [self._columns() if self.header or self.roles else _row(first_row)]
        if self.sheets:
            others = listing(map(repr, self.sheets[1:]))
            lines.insert(
                0, Message(f"Sheet: {self.sheets[0]!r}, not {others} (", hint("sheet"), ")")
            )
        return Message(*(Message("\n  ", line, ".") for line in lines))

    def _columns(self) -> str:
        by_role: dict[str, list[int]] = {}
        for column, role in sorted(self.roles.items()):
            by_role.setdefault(role, []).append(column)
        parts: list[str] = [Message(f"{self.names(own)} ", role) for role, own in by_role.items()]
        if unused := self.unused():
            parts.append(self.names(unused, 2 * _MOST_NAMED) + " not used" * bool(parts))
        return Message("Columns: ", join("; ", parts or ["no names"]))


def _row(cells: Sequence[str]) -> str:
    return "First row: " + listing((repr(shorten(c)) for c in cells if c), 2 * _MOST_NAMED)
