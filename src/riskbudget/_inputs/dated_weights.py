"""A benchmark whose weights change: each date takes the latest that were known by then."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np

from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, named
from riskbudget._base.reporting import warn
from riskbudget._base.types import Floats
from riskbudget._inputs.benchmark import as_shares, cut_warning
from riskbudget._inputs.dated_tables import DatedTable
from riskbudget._inputs.dates import time_text
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.panels import panel_of

#: A typical figure above this is a market value, and no price.
_DEAREST = 1e6
#: Fewer dates than this are no history of prices.
_FEW_DATES = 20


def are_shares(totals: Floats) -> bool:
    """Whether each date totals about 1, or 100. A list of the largest members totals less."""
    least, most = totals[totals != 0.0].min(initial=np.inf), totals.max()
    return bool(0.6 <= least <= most <= 1.05 or 95 <= least <= most <= 102)


def may_be_prices(figures: Floats, totals: Floats) -> bool:
    """Whether figures with these totals by date may be prices or returns, which look the same."""
    return not are_shares(totals) and bool(np.nanmedian(figures) < _DEAREST)


class DatedWeights:
    """Weights by date and asset. An asset that a date leaves out, or leaves blank, has 0.

    Attributes:
        panel: Their dates, and the rows of each.
    """

    def __init__(self, table: DatedTable, assets: Assets, zone: tzinfo | None) -> None:
        self.panel = panel_of(table, assets, zone, "benchmark")
        (self._column,) = self.panel.facts.columns
        self._weights = self.panel.facts.columns[self._column]
        if self._weights.dtype == object or np.isinf(self._weights).any():
            raise InputError("A benchmark's weights by date must be finite numbers, or blank.")
        totals = table.facts.iloc[:, 0].groupby(table.dates).sum().to_numpy(float)
        if len(totals) > _FEW_DATES and may_be_prices(self._weights, totals):
            warn(
                "units",
                f"The benchmark's dates total from {totals.min():,.4g} to {totals.max():,.4g}, as a"
                " history of prices or returns would. If they are sizes, divide each date's by"
                " their total.",
            )

    def place(self, when: np.datetime64 | None) -> int:
        """The place of the latest weights at or before a local time, or of the last of all."""
        if when is not None and when < (first := self.panel.times[0]):
            fault = f" has no weights by {time_text(when)}: its first are of {time_text(first)}."
            raise InputError(Message(named("benchmark"), fault))
        return self.panel.place(when)

    def at(self, place: int) -> tuple[Floats, list[RiskBudgetWarning]]:
        """The assets' weights. They take the share of any other names, with a warning."""
        rows = self.panel.rows(place)
        weights = np.nan_to_num(np.where(rows >= 0, self._weights[rows], 0.0))
        if (others := self.panel.outside(place)) is None:
            return weights, []
        lost = others.sizes(self._column)
        warnings = cut_warning("the benchmark", np.abs(weights).sum(), [(others.assets, lost)])
        shares = as_shares(weights, "The benchmark of the assets whose risk is known")
        return (weights.sum() + lost.sum()) * shares, warnings
