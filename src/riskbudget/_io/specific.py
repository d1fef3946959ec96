"""Each asset's specific risk, or a like figure, from a column or from a row under their names."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from riskbudget._base.errors import Message
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.spelling import key, loose, paired
from riskbudget._io.dates import is_stamp
from riskbudget._io.factor_units import Specific, names_a_measure
from riskbudget._io.grid import Grid
from riskbudget._io.messages import column_hint
from riskbudget._io.numbers import GAPS, require_numbers
from riskbudget._io.pairs import value_column
from riskbudget._io.units import SCALES
from riskbudget._io.vendor import VendorTable, clear_gap_codes

_SPECIFIC = re.compile(r"spec|idio|resid|unsystematic|^s(?:risk|vol|var)")
_NOT_RISK = re.compile(r"ret|beta|(?<!square)root|total|budget|weight|rating|score")
#: A header that says nothing of what is under it, as `key` spells it.
_NEUTRAL = re.compile(
    r"(?:values?|data|unnamed|column|in|percent|pct|bps?|decimal|fraction|[vx]?\d)*|x"
)


class Measure(NamedTuple):
    """A figure that each asset has.

    Attributes:
        is_headed: Whether a header picks the figure out among others.
        may_be: Whether a header that is the only choice may stand for the figure.
    """

    name: str
    is_headed: Callable[[str], bool]
    may_be: Callable[[str], bool]


def is_specific_header(name: str) -> bool:
    return bool(_SPECIFIC.search(key(name))) and not _NOT_RISK.search(key(name))


def possible_assets(table: VendorTable) -> set[str]:
    """Every cell that may be an asset's name, before the assets are known."""
    if len(table.sample) > max(len(table.rows), 2) and not any(
        map(is_specific_header, table.header)
    ):
        # Names across the top may be numbers, and so not look like a header.
        across = table.header if any(table.header) else table.grid.row(int(table.rows[0]))
        return {*across, *next(iter(table.sample.values()))} - {""}
    columns = [c for c in table.sample if table.may_name(c)]
    return set(table.grid.cells(table.rows, columns).ravel() if columns else ()) - {""}


def read_specific(
    table: VendorTable, assets: Sequence[str], factors: Collection[str], source: str
) -> Specific:
    """The figures of the `assets` of the file `source`, in their order, and as written."""
    table.grid.hints.require_units(table.grid.name, SCALES)
    measure = Measure("specific risk", is_specific_header, _may_be_risk)
    values, signs, heading, others = figures_by_asset(table, measure, assets, source, factors)
    if others:
        table.grid.remark(
            f"left out {len(others):,} with no exposures in {source}: {listing(others)}."
            " To keep one, give it an exposure, even 0."
        )
    return Specific(values, heading, table.details, has_signs=bool(signs.any()))


def figures_by_asset(
    table: VendorTable,
    measure: Measure,
    assets: Sequence[str],
    source: str,
    factors: Collection[str] = (),
) -> tuple[Floats, Mask, str, list[str]]:
    """The figures of the `assets` of `source`, their percent signs, heading and spare names."""
    spelt, grid, what = set(map(loose, assets)), table.grid, measure.name
    across = [c for c in table.sample if loose(table.header[c]) in spelt]
    is_across = len(across) > 1 or (len(across) == len(table.sample) == 1)
    names, values, percent, heading = (
        _across(table, measure) if is_across else _down(table, measure, assets, factors)
    )
    spellings = paired(assets, names)
    places = {name: at for at, name in enumerate(names)}
    order = np.array([places.get(spellings.get(asset, ""), -1) for asset in assets])
    own, signs = np.append(values, np.nan)[order], np.append(percent, False)[order]
    used = set(spellings.values())
    others = [name for name in places if name not in used]
    if len(places) < len(names):
        again = [name for at, name in enumerate(names) if places[name] != at and name in used]
        if again:
            raise grid.error(f"{listing(dict.fromkeys(again))} is repeated. Keep one value for it.")
    labels = np.array(assets, dtype=object)
    clear_gap_codes(grid, own, assets)
    if (lacking := np.isnan(own)).any():
        nearest = suggestion(labels[lacking][0], others[:1000])
        raise grid.error(
            f"it has no {what} for {lacking.sum():,} of the assets in {source}:"
            f" {listing(labels[lacking])}. Give each one, or take it out of {source}."
            + nearest.replace("Did you mean", "Is it misspelt as")
        )
    if (own < 0).any():
        raise grid.error(f"the {what} of {listing(labels[own < 0])} is below 0.")
    if signs.any() and (bare := ~signs & (own != 0)).any():
        raise grid.error(f"{listing(labels[bare])} has no percent sign, though others have.")
    if (own == 0).any():
        grid.remark(f"the {what} is 0 for {listing(labels[own == 0])}.")
    return own, signs, heading, others


def _may_be_risk(name: str) -> bool:
    is_risk = "risk" in key(name) or _SPECIFIC.search(key(name)) or names_a_measure(name)
    return bool(is_risk) and not _NOT_RISK.search(key(name))


def _require_heading(grid: Grid, measure: Measure, name: str) -> None:
    """Refuses what is headed as something else: any column of sizes passes for variances."""
    is_free = (
        _NEUTRAL.fullmatch(key(name)) or is_stamp(name) or key(name) == key(grid.hints.column or "")
    )
    if not is_free and not measure.may_be(name):
        raise grid.error(
            Message(f"{name!r} is not {measure.name}. If it is, give ", column_hint(name), ".")
        )


def _down(
    table: VendorTable, measure: Measure, assets: Collection[str], factors: Collection[str]
) -> tuple[list[str], Floats, Mask, str]:
    grid = table.grid
    labelled = table.label_column(list(table.sample), assets)
    # Volatility is a factor only beside the exposures, which have more such columns.
    exposed = [c for c in table.sample if table.header[c] in factors]
    taken = [labelled, *(exposed if len(exposed) >= min(len(factors), 3) else ())]
    headed = [c for c in table.sample if c not in taken and measure.is_headed(table.header[c])]
    wanted = [key(table.header[c]) for c in headed if not table.holds_text(c)]
    column = value_column(table, taken, wanted if len(wanted) == 1 else (), measure.name)
    _require_heading(grid, measure, name := table.header[column])
    if len(table.sample) > 2:
        grid.assumed.append(f"column {table.name(column)!r}")
    block = table.read([column], [labelled], GAPS.union(grid.hints.missing or ()))
    places, names = block.labels(grid, 0, "asset")
    require_numbers(grid, block.rows, {column: table.name(column)}, block.values)
    heading = f"{name} {table.units.get(column, '')}"
    return [names[at] for at in places], block.values[:, 0].copy(), block.percent[:, 0], heading


def _across(table: VendorTable, measure: Measure) -> tuple[list[str], Floats, Mask, str]:
    texts = [c for c in table.sample if table.holds_text(c)]
    columns = {c: table.header[c] for c in table.sample if c not in texts and table.header[c]}
    block = table.read(list(columns), texts[:1], GAPS.union(table.grid.hints.missing or ()))
    headings = block.texts[block.codes[:, 0]].tolist() if texts else [""] * len(block.rows)
    rows = [at for at, name in enumerate(headings) if measure.is_headed(name) or len(headings) == 1]
    if len(rows) != 1:
        raise table.grid.error(
            f"it has {len(headings):,} rows under the assets' names. Keep that of {measure.name}."
        )
    require_numbers(table.grid, block.rows[rows], columns, block.values[rows])
    at = rows[0]
    _require_heading(table.grid, measure, headings[at])
    return list(columns.values()), block.values[at].copy(), block.percent[at], headings[at]
