"""The assets' exposures to the factors, from a table that is wide, long or on its side."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from riskbudget._base.memory import require_memory
from riskbudget._base.reporting import warn
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats
from riskbudget._inputs.spelling import key, loose
from riskbudget._io.grid import Grid, require_within
from riskbudget._io.numbers import is_number, require_numbers
from riskbudget._io.pairs import place_values, value_column
from riskbudget._io.specific import is_specific_header
from riskbudget._io.vendor import (
    Block,
    VendorTable,
    clear_gap_codes,
    is_factor_header,
    is_label_header,
)

_VALUE_HEADERS = ("exposure", "exposures", "factorexposure", "loading", "beta", "value")
#: An affix is not sought among more pairs of a header and a factor: such headers are assets.
_MOST_PAIRS = 250_000
#: How a 0 is left out. NA is not among them: it says that an exposure is not known.
_ZEROS = frozenset({"", "-", "–", "—"})


class _Factors:
    """The factors of the covariance, under any spelling."""

    def __init__(self, names: Sequence[str], source: str) -> None:
        self.names, self._source = list(names), source
        self._places = {
            spell(name): at for spell in (key, loose, str) for at, name in enumerate(names)
        }

    def find(self, name: str) -> int | None:
        spellings = (name, loose(name), key(name))
        return next((self._places[each] for each in spellings if each in self._places), None)

    def learn_affix(self, grid: Grid, names: Collection[str], found: Collection[str] = ()) -> None:
        """Matches names that share a prefix or a suffix, as Market_Loading and Value_Loading do.

        The factors that are `found` elsewhere in the table are not looked for.
        """
        taken = set(map(self.find, found))
        stems = {at: stem for at, stem in enumerate(_stems(self.names)) if stem and at not in taken}
        if len(names) * len(stems) > _MOST_PAIRS:
            return
        groups: dict[tuple[str, str], dict[str, int]] = {}
        for name, spelt in zip(names, map(key, names), strict=True):
            for at, stem in stems.items():
                for start in {spelt.find(stem), spelt.rfind(stem)} - {-1}:
                    groups.setdefault((spelt[:start], spelt[start + len(stem) :]), {})[name] = at
        # Of Market_Beta and Market_Error, the affix that says what an exposure is wins.
        merits = {
            affix: (len(group), any(word in "".join(affix) for word in _VALUE_HEADERS))
            for affix, group in groups.items()
        }
        most = max(merits.values(), default=(0, False))
        best = [groups[affix] for affix in groups if merits[affix] == most]
        plain = sum(self.find(name) is not None for name in names)
        if len(best) == 1 and most > (1, False) and most[0] > plain:
            self._places |= best[0]
            name, at = next(iter(best[0].items()))
            grid.assumed.append(f"{name!r} as {self.names[at]!r} and so on")

    def places(self, grid: Grid, names: Sequence[str]) -> list[int]:
        found = {name: self.find(name) for name in names}
        if lacking := [name for name, place in found.items() if place is None]:
            unused = [name for at, name in enumerate(self.names) if at not in found.values()]
            raise grid.error(
                f"{self._source} has no covariance for {listing(map(repr, lacking))}. Add each"
                " factor there, or take it out of the exposures." + suggestion(lacking[0], unused)
            )
        return [place for name in names if (place := found[name]) is not None]


def _stems(names: Sequence[str]) -> list[str]:
    """The names as `key` spells them, less the start and the end that they all share."""
    keys = list(map(key, names))
    if len(keys) < 2:
        return keys
    start, end = _shared(keys), _shared([each[::-1] for each in keys])
    return [each[start : len(each) - end] for each in keys]


def _shared(words: Sequence[str]) -> int:
    """How many letters all the words start with. Digits are kept, as they tell factors apart."""
    letters = zip(*words, strict=False)
    return sum(1 for _ in takewhile(lambda own: len(set(own)) == 1 and own[0].isalpha(), letters))


def read_exposures(
    table: VendorTable, factors: Sequence[str], source: str, assets: Collection[str]
) -> pd.DataFrame:
    """A row an asset, and a column for each of the `factors` that the file `source` has.

    Any of `assets` help to find the column of names.
    """
    known, grid = _Factors(factors, source), table.grid
    heads = {c: name for c in table.sample if (name := table.header[c])}
    down = _factor_column(table, known)
    if down is not None and is_factor_header(table.header[down]):
        known.learn_affix(grid, set(table.sample[down]))
    else:
        numeric = [name for c, name in heads.items() if not table.holds_text(c)]
        known.learn_affix(grid, numeric, () if down is None else table.sample[down])
    across = [c for c, name in heads.items() if known.find(name) is not None]
    # In a long table, the numbers may be headed Value or Beta, as a factor is.
    if down is None or (across and (len(across) > 1 or not _is_long(table, down, across[0]))):
        names, matrix = _wide(table, known, across, assets)
    elif _has_assets_across(table, down, assets):
        names, matrix = _on_its_side(table, known, down)
    else:
        names, matrix = _long(table, known, down, assets)
    clear_gap_codes(grid, matrix, names, factors)
    gaps = np.isnan(matrix)
    if blank := [names[at] for at in np.flatnonzero(gaps.all(axis=1)).tolist()]:
        warn(
            "cells",
            f"{grid.name} has only gaps for {listing(blank)}, taken as no factor risk at all."
            " Give each its exposures, even 0, or take it out.",
        )
    if left_out := int(np.count_nonzero(gaps)):
        matrix[gaps] = 0.0
        grid.assumed.append(f"{left_out:,} left out and taken as 0")
    if idle := [factors[at] for at in np.flatnonzero(~matrix.any(axis=0)).tolist()]:
        grid.remark(f"no asset is exposed to {listing(idle)}.")
    return pd.DataFrame(matrix, pd.Index(names), pd.Index(factors), copy=False)


def _factor_column(table: VendorTable, factors: _Factors) -> int | None:
    def merit(column: int) -> tuple[bool, float]:
        cells = table.sample[column]
        share = sum(factors.find(cell) is not None for cell in cells) / len(cells)
        return is_factor_header(table.header[column]), share

    named = [c for c in table.sample if table.may_name(c)]
    named = [c for c in named if factors.find(table.header[c]) is None]
    best = max((c for c in named if table.holds_text(c) or merit(c)[0]), key=merit, default=None)
    return best if best is not None and merit(best) > (False, 0.5) else None


def _is_long(table: VendorTable, down: int, numbers: int) -> bool:
    return is_factor_header(table.header[down]) or (
        key(table.header[numbers]) in _VALUE_HEADERS
        and any(len(set(cells)) < len(cells) for c, cells in table.sample.items() if c < down)
    )


def _has_assets_across(table: VendorTable, down: int, assets: Collection[str]) -> bool:
    spelt = set(map(loose, assets))
    others = [c for c in table.sample if c != down]
    if any(table.holds_text(c) and table.share_in(c, spelt) for c in others):
        return False
    return sum(loose(table.header[c]) in spelt for c in others) > len(others) / 2


def _empty(grid: Grid, assets: int, factors: _Factors) -> Floats:
    require_within(grid.name, size := assets * len(factors.names), "values")
    require_memory(size, f"The table of exposures in {grid.name}")
    return np.full((assets, len(factors.names)), np.nan)


def _numbers(
    table: VendorTable, columns: list[int], labels: list[int], may_mean: str = "0"
) -> Block:
    gaps = _ZEROS.union(code for code in table.grid.hints.missing or () if not is_number(code))
    block = table.read(columns, labels, gaps)
    names = {column: table.name(column) for column in columns}
    require_numbers(table.grid, block.rows, names, block.values, may_mean)
    return block


def _long(
    table: VendorTable, factors: _Factors, down: int, assets: Collection[str]
) -> tuple[list[str], Floats]:
    grid = table.grid
    labelled = table.label_column([c for c in table.sample if c != down], assets)
    column = value_column(table, (labelled, down), _VALUE_HEADERS, "exposures")
    block = _numbers(table, [column], [labelled, down], may_mean="")
    rows, names = block.labels(grid, 0, "asset")
    codes, spelt = block.labels(grid, 1, "factor")
    columns = np.array(factors.places(grid, spelt))[codes]
    matrix = _empty(grid, len(names), factors)
    place_values(grid, block, matrix, (rows, columns), (names, factors.names))
    return names, matrix


def _wide(
    table: VendorTable, factors: _Factors, across: list[int], assets: Collection[str]
) -> tuple[list[str], Floats]:
    grid = table.grid
    if not any(table.header):
        raise grid.error("it needs a header that names the factors, or a column that does.")
    labelled = table.label_column([c for c in table.sample if c not in across], assets)
    others = [c for c in table.sample if c != labelled and c not in across]
    # A column such as Industry may name the one factor of a kind that each asset has.
    kinds = [
        c
        for c in others
        if table.holds_text(c)
        and any(factors.find(cell) is not None for cell in table.sample[c] if cell)
    ]
    spare = [c for c in others if c not in kinds and _is_no_factor(table, c)]
    columns = sorted({*across, *others} - {*kinds, *spare})
    places = factors.places(grid, [table.name(c) for c in columns])
    if not columns:
        raise grid.error(f"no column is headed by a factor, such as {factors.names[0]!r}.")
    _require_once(grid, [factors.names[place] for place in places], "column")
    grid.leave_out(spare, "no factor")
    block = _numbers(table, columns, [labelled, *kinds])
    names = _distinct(grid, block, "asset")
    matrix = _empty(grid, len(names), factors)
    matrix[:, places] = block.values
    for at, column in enumerate(kinds, 1):
        codes, groups = block.labels(grid, at, table.name(column))
        if set(own := factors.places(grid, groups)).isdisjoint(places):
            matrix[np.arange(len(names)), np.array(own)[codes]] = 1.0
            grid.assumed.append(f"1 for the factor in column {table.name(column)!r}")
        else:
            grid.leave_out([column], "no factor")
    return names, matrix


def _is_no_factor(table: VendorTable, column: int) -> bool:
    name = table.header[column]
    counts_rows = not name and table.may_name(column)
    # Residual Volatility is a style factor, which the covariance must have.
    is_specific = is_specific_header(name) and "resid" not in key(name)
    return table.holds_text(column) or is_label_header(name) or counts_rows or is_specific


def _on_its_side(table: VendorTable, factors: _Factors, down: int) -> tuple[list[str], Floats]:
    grid = table.grid
    columns = [c for c in table.sample if c != down and not table.holds_text(c)]
    names = [table.name(column) for column in columns]
    _require_once(grid, names, "column")
    block = _numbers(table, columns, [down])
    places = factors.places(grid, _distinct(grid, block, "factor"))
    _require_once(grid, [factors.names[place] for place in places], "row")
    matrix = _empty(grid, len(names), factors)
    matrix[:, places] = block.values.T
    return names, matrix


def _distinct(grid: Grid, block: Block, what: str) -> list[str]:
    places, names = block.labels(grid, 0, what)
    if len(names) < len(places):
        at = int(pd.Index(places).duplicated().argmax())
        raise grid.error(f"{names[places[at]]} is repeated. Keep one row for it.", block.rows[at])
    return names


def _require_once(grid: Grid, names: list[str], what: str) -> None:
    if (again := pd.Index(names).duplicated()).any():
        raise grid.error(f"{names[again.argmax()]} is repeated. Keep one {what} for it.")
