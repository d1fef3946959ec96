"""A benchmark through time: the part of it that can be held at each date."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from riskbudget._base.checks import is_frame, is_series
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes, numeric_column
from riskbudget._inputs.benchmark import as_shares, column_shares
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import COLUMN, Names
from riskbudget._inputs.rules.parser import RuleError, parse


class Benchmark:
    """Fixed weights, or a column of sizes that follows the snapshots.

    Attributes:
        column: Its name, or None for fixed weights.
    """

    def __init__(self, given: object, assets: Assets, argument: str, *, rescales: bool) -> None:
        """A column is always rescaled to total 1, and fixed weights where it `rescales`."""
        self._assets, self._argument = assets, argument
        self.column = given if isinstance(given, str) else None
        if self.column is not None:
            return
        if is_frame(given) or (is_series(given) and given.index.nlevels > assets.index().nlevels):
            raise InputError(
                f"{argument} must be one weight for each asset. For weights that change, name a"
                " column of dated attributes."
            )
        weights = assets.vector(given, argument, missing=0.0)
        self._weights = as_shares(weights, argument) if rescales else weights

    @property
    def is_empty(self) -> bool:
        """Tracking error against nothing is volatility."""
        return self.column is None and not self._weights.any()

    def weights(self, present: Mask, attributes: Attributes | None) -> Floats:
        """For all the assets. Those present take the whole of its total."""
        if self.column is not None:
            sizes = numeric_column(self.column, attributes, self._argument, present)
            return column_shares(self.column, sizes, self._assets)
        if not self._weights[~present].any():
            return self._weights
        shares = as_shares(self._weights * present, "The benchmark of the assets present")
        return self._weights.sum() * shares

    def lost(self, present: Mask, attributes: Attributes | None) -> float:
        """The share of it in members that lack prices, or have too few."""
        if self.column is None or attributes is None:
            sizes, outside = np.abs(self._weights), 0.0
        else:
            column = attributes.column(self.column)
            cells, outside = attributes.columns[column], attributes.total_outside(column)
            sizes = np.where((cells > 0.0) & (cells < np.inf), cells, 0.0)
        lost = sizes[~present].sum() + outside
        return float(lost and lost / (sizes.sum() + outside))


def benchmark_columns(text: str, assets: Assets, attributes: Attributes) -> Iterator[str]:
    """The columns that stand for a benchmark in a rule. A fault in it is reported elsewhere."""
    with suppress(RuleError):
        rule, names = parse(text), Names(assets, attributes)
        for term in rule.lower + rule.upper if rule.benchmarked else ():
            meanings = [] if term.name is None else names.meanings(term.name)
            yield from (meaning.name for meaning in meanings if meaning.source == COLUMN)
