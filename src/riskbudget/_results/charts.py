"""A portfolio's weights and risk, as named bars or as a ranked curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.text import shorten
from riskbudget._base.types import Floats, Grouping
from riskbudget._results.drawing import PORTFOLIO_COLOR, new_figure, percent, set_heading
from riskbudget._results.portfolio import Portfolio
from riskbudget._results.report import largest_first

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More named bars than this cannot be read on a page.
_MOST_BARS = 30
#: How many of the largest assets a ranked chart names.
_NAMED = 5
#: A ranked chart turns logarithmic where the largest value is this many times the median.
_SKEWED = 30
#: The points between the names and the bars, which hold each bar's figure.
_FIGURE_ROOM = 46
_SHORT, _BUDGET = "#c44e52", "#222222"


def weights(result: Portfolio, by: Grouping | None, ax: Axes | None) -> Axes:
    items = _Items.of(result, by)
    return _draw(ax, items, items.weights, None, "Weight")


def risk(result: Portfolio, by: Grouping | None, ax: Axes | None) -> Axes:
    items = _Items.of(result, by)
    return _draw(ax, items, items.shares, items.budgets, "Share of risk")


def side_by_side(result: Portfolio, by: Grouping | None = None) -> Figure:
    figure = new_figure(12.0, _Items.of(result, by).height)
    left, right = figure.subplots(1, 2)
    weights(result, by, left)
    risk(result, by, right)
    return figure


@dataclass(frozen=True, eq=False)
class _Items:
    """The assets or groups that a chart shows."""

    names: list[str]
    weights: Floats
    shares: Floats
    budgets: Floats | None

    @classmethod
    def of(cls, result: Portfolio, by: Grouping | None) -> _Items:
        if not isinstance(result, Portfolio):
            raise InputError(
                f"result must be a portfolio from solve or decompose, not {type(result).__name__}."
            )
        if by is None:
            names = [result._assets.name(asset) for asset in range(result._assets.count)]
            shares = np.asarray(result.relative_contributions)
            return cls(names, result._weights, shares, result._budgets)
        table = largest_first(result.by_group(by))
        if len(table) > _MOST_BARS:
            table, rest = table.iloc[: _MOST_BARS - 1].copy(), table.iloc[_MOST_BARS - 1 :]
            table.loc[f"{len(rest):,} others"] = rest.sum()
        budgets = table["budget"].to_numpy() if "budget" in table else None
        shares = table["relative_contribution"].to_numpy()
        return cls(list(table.index), table["weight"].to_numpy(), shares, budgets)

    @property
    def ranked(self) -> bool:
        return len(self.names) > _MOST_BARS

    @property
    def height(self) -> float:
        """Inches of figure that leave room for each name."""
        return 4.5 if self.ranked else max(3.0, 1.4 + 0.26 * len(self.names))


def _draw(
    ax: Axes | None, items: _Items, values: Floats, budgets: Floats | None, title: str
) -> Axes:
    if ax is None:
        ax = new_figure(7.0, items.height, pyplot=True).subplots()
    (_ranked if items.ranked else _bars)(ax, items.names, values, budgets)
    set_heading(ax, title)
    ax.set_axisbelow(True)
    if budgets is not None:
        ax.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0), frameon=False, borderaxespad=0.0)
    return ax


def _bars(ax: Axes, names: list[str], values: Floats, budgets: Floats | None) -> None:
    places = np.arange(len(names))
    ax.barh(places, values, color=[_SHORT if value < 0.0 else PORTFOLIO_COLOR for value in values])
    if budgets is not None:
        ax.vlines(budgets, places - 0.45, places + 0.45, color=_BUDGET, linewidth=2, label="Budget")
    # Figures stand at the foot of their bars. At its end, one could pass for the budget's.
    for place, value in enumerate(values):
        ax.annotate(
            f"{value:z.1%}",
            (0.0, place),
            (-4, 0),
            xycoords=ax.get_yaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="center_baseline",
            color=_SHORT if value < 0.0 else PORTFOLIO_COLOR,
            size=9,
        )
    ax.tick_params(axis="y", length=0, pad=_FIGURE_ROOM)
    # A name such as "US$ / A$" is not a formula.
    ax.set_yticks(places, [shorten(name) for name in names], parse_math=False)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter(percent)
    ax.grid(axis="x", alpha=0.3)


def _ranked(ax: Axes, names: list[str], values: Floats, budgets: Floats | None) -> None:
    order = np.argsort(-values, kind="stable")
    ranks = np.arange(1, len(names) + 1)
    for side, color in ((np.maximum, PORTFOLIO_COLOR), (np.minimum, _SHORT)):
        ax.fill_between(ranks, side(values[order], 0.0), step="mid", color=color, linewidth=0)
    # The area of one asset among thousands is too thin to see.
    ax.plot(ranks, values[order], color=PORTFOLIO_COLOR, linewidth=1, drawstyle="steps-mid")
    if budgets is not None:
        ax.plot(ranks, budgets[order], ".", color=_BUDGET, markersize=2, label="Budget")
    sizes = np.abs(values)
    typical = float(np.median(sizes[sizes > 0.0])) if sizes.any() else 0.0
    if sizes.max() > _SKEWED * typical:
        ax.set_yscale("symlog", linthresh=10.0 ** np.floor(np.log10(typical)))
        ax.set_ylabel("Logarithmic scale")
    # Room above the data for the names.
    ax.margins(y=0.45)
    ax.set_ylim(bottom=1.1 * min(values.min(), 0.0))
    largest = (
        f"{shorten(names[asset])}  {percent(values[asset])}"
        for asset in np.argsort(-sizes, kind="stable")[:_NAMED]
    )
    text = "\n".join(["Largest", *largest])
    ax.text(
        0.98, 0.98, text, transform=ax.transAxes, ha="right", va="top", size=9, parse_math=False
    )
    ax.margins(x=0.01)
    ax.set_xlabel(f"{len(names):,} assets, from highest to lowest")
    ax.yaxis.set_major_formatter(percent)
    ax.grid(axis="y", alpha=0.3)
