"""A table of any length with a name on each row. Each distinct text is looked at only once."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.spelling import asset_spellings, best_column, key, loose
from riskbudget._io.dates import is_whole
from riskbudget._io.grid import Grid, Positions, Rows
from riskbudget._io.names import ASSET_HEADERS
from riskbudget._io.numbers import GAPS, is_number, is_text, read_block

LABEL_HEADERS = (*ASSET_HEADERS, "group", "sector", "class", "assetclass", "label")

#: In a table of more rows than the first, as many as the second show which columns are figures.
_LONG, _SAMPLED = 5_000, 500
#: pandas is a third quicker on this many cells at a time than on ten times as many.
_CELLS_AT_ONCE = 2**20


class Cells(NamedTuple):
    """A column of text: each row's place among its distinct texts, which are in order of use."""

    codes: Positions
    texts: list[str]

    @classmethod
    def of(cls, codes: Positions, texts: Sequence[str]) -> Self:
        own, used = pd.factorize(codes)
        return cls(own.astype(np.int32), [texts[code] for code in used.tolist()])

    def at(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def where(self, holds: Callable[[str], object]) -> Mask:
        found = np.array([bool(holds(text)) for text in self.texts], bool)
        is_mixed = found.any() and not found.all()
        return found[self.codes] if is_mixed else np.full(len(self.codes), found.any())

    def among(self, kept: Mask) -> Self:
        return self if kept.all() else self.of(self.codes[kept], self.texts)

    def counts(self) -> dict[str, int]:
        return dict(zip(self.texts, np.bincount(self.codes).tolist(), strict=True))

    def respelt(self, grid: Grid, spellings: Mapping[str, str]) -> Self:
        if not spellings:
            return self
        merged, texts = pd.factorize(np.array(grid.respell(self.texts, spellings), object))
        return self._replace(codes=merged.astype(np.int32)[self.codes], texts=texts.tolist())


class Table:
    """The rows below a header that have a name. Only the first and the last may have none.

    Attributes:
        rows: Their places in the grid.
        labelled: The column of names.
        labels: The names, spelt as the `known` assets are.
        texts: The cells of each other column that has any, unless it is in `figures`.
        figures: The columns of a long table that plainly hold numbers, which pandas has read.
    """

    def __init__(self, grid: Grid, top: int, header: Sequence[str], known: set[str]) -> None:
        self.grid, self.header, self.known = grid, header, known
        grid.seen.header = header
        self.rows = rows_below(grid, top, len(header))
        self.figures, self.texts = self._read()
        distinct = {column: cells.texts for column, cells in self.texts.items()}
        self.labelled = label_column(grid, distinct, len(self.rows), known)
        self.labels = self.texts.pop(self.labelled)
        has_name = self.labels.where(bool)
        for row in (nameless := self.rows[~has_name].tolist()):
            is_units = row == self.rows[0] and not any(map(is_number, grid.row(row)))
            if not is_units and row != self.rows[-1]:
                raise grid.error("it has values but no name.", row)
        grid.remark_skipped(nameless)
        self.keep(has_name)
        self.labels = self.labels.respelt(grid, spellings_of(self.labels.texts, known))

    def keep(self, kept: Mask) -> None:
        if not kept.all():
            self.rows, self.labels = self.rows[kept], self.labels.among(kept)
            self.texts = {column: cells.among(kept) for column, cells in self.texts.items()}
            self.figures = {column: values[kept] for column, values in self.figures.items()}

    def merge_spellings(self) -> None:
        """Gives each asset one name, or it would be sold at a date that spells it otherwise."""
        spellings = asset_spellings(self.labels.texts, self.known, self.known)
        self.labels = self.labels.respelt(self.grid, spellings)

    def own(self) -> Mask:
        """The rows of the known assets, or all rows if none is known."""
        return self.labels.where(lambda label: label in self.known or not self.known)

    def _read(self) -> tuple[dict[int, Floats], dict[int, Cells]]:
        columns, numeric = range(len(self.header)), self._plainly_numeric()
        others = [column for column in columns if column not in numeric]
        figures, texts = self._in_one_pass(numeric, others) if numeric and others else ({}, {})
        if rest := [column for column in columns if column not in figures | texts]:
            texts |= _read_cells(self.grid, self.rows, rest)
        return figures, {c: texts[c] for c in sorted(texts) if any(texts[c].texts)}

    def _in_one_pass(
        self, numeric: list[int], others: list[int]
    ) -> tuple[dict[int, Floats], dict[int, Cells]]:
        """The numeric columns, less any that prove to have text, and the others."""
        grid, count, places = self.grid, len(self.rows), dict[str, int]()
        values, codes = np.empty((len(numeric), count)), np.empty((len(others), count), np.int32)
        step = _CELLS_AT_ONCE // len(self.header) + 1
        for part in (slice(start, start + step) for start in range(0, count, step)):
            found, _, own, words = read_block(
                grid, self.rows[part], numeric, others, as_written=True
            )
            shared = np.array([places.setdefault(word, len(places)) for word in words], np.int32)
            values[:, part], codes[:, part] = found.T, shared[own.T]
        grid.assumed[:] = dict.fromkeys(grid.assumed)
        figures = {
            c: own for c, own in zip(numeric, values, strict=True) if not np.isinf(own).any()
        }
        return figures, {c: Cells.of(own, [*places]) for c, own in zip(others, codes, strict=True)}

    def _plainly_numeric(self) -> list[int]:
        """The columns in which a sample finds only figures: no names, codes or dates."""
        if len(self.rows) <= _LONG:
            return []
        places = np.random.default_rng(0).choice(len(self.rows), _SAMPLED, replace=False)
        sample = self.grid.cells(self.rows[np.sort(places)], range(len(self.header)))
        known, found = set(map(loose, self.known)), []
        for column, cells in enumerate(set(cells) - GAPS for cells in sample.T.tolist()):
            is_name = key(self.header[column]) in LABEL_HEADERS or (
                2 * len(known.intersection(map(loose, cells))) > len(cells)
            )
            is_code = all(map(is_whole, cells)) and len(set(map(len, cells))) <= 1
            if all(map(is_number, cells)) and not (is_name or is_code or has_codes(cells)):
                found.append(column)
        return found


def _read_cells(grid: Grid, rows: Rows, columns: Sequence[int]) -> dict[int, Cells]:
    places: dict[str, int] = {}
    codes = np.concatenate(
        [grid.encode(part, columns, places) for part in grid.parts(rows, columns)]
    )
    return {c: Cells.of(own, list(places)) for c, own in zip(columns, codes.T, strict=True)}


def has_codes(cells: Collection[str]) -> bool:
    """Whether a leading zero marks these numbers as codes."""
    return any(re.match(r"0\d", cell) for cell in cells)


def rows_below(grid: Grid, top: int, width: int) -> Positions:
    """The rows under a header, without the lines of text that end the file."""
    end = len(grid)
    while end > top + 1 and sum(map(bool, cells := grid.row(end - 1))) == 1:
        if grid.widths[end - 1] >= width and " " not in "".join(cells):
            break
        end -= 1
    if end == top + 1:
        raise grid.error("it has no rows below its header.")
    grid.remark_skipped(range(end, len(grid)))
    grid.require_width(rows := np.arange(top + 1, end), width)
    return rows


def label_column(
    grid: Grid, distinct: Mapping[int, Collection[str]], count: int, known: set[str]
) -> int:
    """The column that names the most known assets, or is headed as names are, or is text.

    Args:
        distinct: The distinct cells of each column.
        count: How many rows there are.
    """
    header, forms = grid.seen.header, set(map(loose, known))
    named = best_column(header, LABEL_HEADERS)

    def merit(column: int) -> tuple[int, bool, bool, bool]:
        cells = distinct[column]
        headed = column == named and (len(cells) == count or key(header[column]) in ASSET_HEADERS)
        matches = len(forms.intersection(map(loose, cells)))
        return matches, headed, any(map(is_text, cells)), len(cells) == count

    grid.seen.take([best := max(distinct, key=merit)], "names")
    return best


def spellings_of(names: Collection[str], known: set[str]) -> dict[str, str]:
    """The known asset that each other name is a spelling of, where that asset has no row."""
    return asset_spellings(names, known, known.difference(names))


def require_one_row_each(grid: Grid, names: Sequence[str], known: Collection[str]) -> None:
    """Refuses a repeated asset. Names that are not `known` may repeat, as a fund's cash does."""
    index = pd.Index(names)
    require_unique(index[index.isin(known)] if len(known) else index, grid.name)
