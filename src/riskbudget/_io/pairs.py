"""A long table, which has a row for each pair of names: its column of values, and their places."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from riskbudget._base.errors import Message
from riskbudget._base.types import Floats
from riskbudget._inputs.spelling import best_column, key
from riskbudget._io.grid import Grid, Positions
from riskbudget._io.messages import which_column
from riskbudget._io.vendor import Block, VendorTable, is_label_header


def value_column(
    table: VendorTable, labels: Collection[int], wanted: Sequence[str], what: str
) -> int:
    """The column of a long table that is headed for the job, or else its only one of numbers."""
    header = [
        name if c in table.sample and c not in labels else "" for c, name in enumerate(table.header)
    ]
    hinted = [key(table.grid.hints.column)] if table.grid.hints.column else []
    if (best := best_column(header, (*hinted, *wanted))) is not None:
        return best
    offered = [c for c in table.sample if c not in labels and not table.holds_text(c)]
    offered = [c for c in offered if not is_label_header(header[c])]
    if len(offered) != 1:
        advice = which_column(header[c] for c in offered)
        raise table.grid.error(
            Message(
                f"it has {len(offered)} columns of numbers. To say which holds the {what}, ", advice
            )
            if offered
            else f"it has no column of numbers for the {what}."
        )
    return offered[0]


def place_values(
    grid: Grid,
    block: Block,
    matrix: Floats,
    places: tuple[Positions, Positions],
    names: tuple[Sequence[str], Sequence[str]],
) -> None:
    """Puts each row's value at its place in a matrix of NaN, where only one may go."""

    def pair(at: int) -> str:
        return f"{names[0][places[0][at]]} with {names[1][places[1][at]]}"

    if (gaps := np.isnan(block.values[:, 0])).any():
        at = int(gaps.argmax())
        raise grid.error(f"it has no value for {pair(at)}. Give one, even 0.", block.rows[at])
    matrix[places] = block.values[:, 0]
    if np.count_nonzero(~np.isnan(matrix)) < len(gaps):
        at = int(pd.Index(np.ravel_multi_index(places, matrix.shape)).duplicated().argmax())
        raise grid.error(f"{pair(at)} is repeated. Keep one row for it.", block.rows[at])
