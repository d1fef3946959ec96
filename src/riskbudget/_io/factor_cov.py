"""The covariance of a model's factors, from a square table or from a row for each pair."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from riskbudget._base.errors import Message
from riskbudget._base.text import listing
from riskbudget._inputs.spelling import key, loose, respellings
from riskbudget._io.covariance import covariance_in, mirrored
from riskbudget._io.factor_period import Period, stated_period
from riskbudget._io.factor_units import stated_units
from riskbudget._io.grid import Grid, require_within
from riskbudget._io.messages import hint
from riskbudget._io.numbers import require_numbers
from riskbudget._io.pairs import place_values, value_column
from riskbudget._io.vendor import VendorTable, clear_gap_codes, is_factor_header

_VALUE_HEADERS = ("varcovar", "covariance", "covar", "cov", "factorcovariance", "value")
_PERCENT_SQUARED = re.compile(r"(?i)(?:%|percent|pct)[ _-]?(?:\^ ?2|²|2\b|sq)|squared? percent|%%")


def read_factor_cov(table: VendorTable) -> tuple[pd.DataFrame, str | None, Period]:
    """The matrix, and the units and the period that the file says it is in."""
    grid = table.grid
    grid.hints.require_units(grid.name, ("fraction", "percent"))
    if pair := _pair_columns(table):
        column = value_column(table, pair, _VALUE_HEADERS, "covariances")
        heading = f"{table.header[column]} {table.units.get(column, '')}"
        frame, is_in_fractions = _long(table, pair, column)
    else:
        frame, is_in_fractions = covariance_in(table.plain_grid(), "factor")
        frame = _without_zero_triangle(grid, frame)
        factors = set(map(key, frame.index))
        others = [name for name in table.header if key(name) not in factors]
        heading = " ".join([*others, *table.units.values()])
    names, values = list(frame.index), frame.to_numpy(copy=True)
    clear_gap_codes(grid, values, names, names)
    frame = pd.DataFrame(values := mirrored(grid, values, names), names, names)
    is_correlation = (values.diagonal() == 1).all() and np.count_nonzero(values) > len(values)
    if is_correlation and not is_in_fractions and not grid.hints.units:
        raise grid.error(
            Message(
                "every variance is 1, as in correlations. Give covariances, or a square table with"
                " a column headed Volatility. If these are covariances, give ",
                hint("factor_cov_units"),
                ".",
            )
        )
    if (negative := values.diagonal() < 0).any():
        raise grid.error(f"the variance of {listing(frame.index[negative])} is below 0.")
    period = stated_period(grid.name, [heading, *table.details])
    if is_in_fractions:
        return frame, "settled", period
    is_percent = any(map(_PERCENT_SQUARED.search, table.details))
    return frame, "percent" if is_percent else stated_units(heading, table.details), period


def _pair_columns(table: VendorTable) -> tuple[int, int] | None:
    """The two columns of factors, if the table is long."""
    texts = [c for c in table.sample if table.holds_text(c)]
    headed = [c for c in table.sample if table.may_name(c) and is_factor_header(table.header[c])]
    # In a square table, whole numbers under Factor 1 and Factor 2 are covariances.
    columns = texts if texts else headed
    if len(table.rows) <= len(table.sample) - 2 and len(table.rows) > 1 and len(texts) > 1:
        return None  # A name and its description, beside a square.
    for at, first in enumerate(columns):
        names = set(map(loose, table.sample[first]))
        for second in columns[at + 1 :]:
            # Two columns that never change, such as a model's name, are no pair.
            if (len(names) > 1 or len(columns) == 2) and table.share_in(second, names):
                return first, second
    return None


def _long(table: VendorTable, pair: tuple[int, int], column: int) -> tuple[pd.DataFrame, bool]:
    grid = table.grid
    if "corr" in key(table.header[column]):
        raise grid.error(f"{table.header[column]!r} holds correlations. Give covariances.")
    block = table.read([column], list(pair))
    require_numbers(grid, block.rows, {column: table.name(column)}, block.values)
    (down, firsts), (across, seconds) = (block.labels(grid, at, "factor") for at in (0, 1))
    spellings = respellings(Counter([*firsts, *seconds]))
    spelt = grid.respell([*firsts, *seconds], spellings)
    places, names = pd.factorize(pd.Index(spelt))
    rows, columns = places[down], places[len(firsts) + across]
    require_within(grid.name, len(names) ** 2, "values")
    matrix = np.full((len(names), len(names)), np.nan)
    place_values(grid, block, matrix, (rows, columns), (list(names), list(names)))
    if len(names) > 1 and (rows == columns).all():
        matrix = np.diag(matrix.diagonal())
        grid.assumed.append("variances only, so uncorrelated")
    matrix = mirrored(grid, matrix, list(names))
    return pd.DataFrame(matrix, names, names), bool(block.percent.any())


def _without_zero_triangle(grid: Grid, frame: pd.DataFrame) -> pd.DataFrame:
    """The whole matrix, where a program wrote one triangle and filled the other with 0."""
    values = frame.to_numpy()
    if np.triu(values, 1).any() == np.tril(values, -1).any():
        return frame
    grid.assumed.append("a triangle of 0 filled from across the diagonal")
    return frame + frame.T - np.diag(values.diagonal())
