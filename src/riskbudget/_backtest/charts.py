"""Growth, drawdown, leverage, weights and risk shares over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._backtest.track import Track
from riskbudget._base.text import shorten
from riskbudget._base.types import Floats, Grouping, Indices
from riskbudget._inputs.attributes import Attributes, Sources, Taken, grouping
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.spelling import fold
from riskbudget._results.drawing import (
    PORTFOLIO_COLOR,
    matplotlib,
    new_figure,
    percent,
    set_heading,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More bands than this have no colours that can be told apart.
_MOST_BANDS = 20

#: Where assets ranked by weight are cut into bands, as shares of their number.
_RANK_CUTS = (0.0, 0.01, 0.05, 0.1, 0.25, 0.5, 1.0)

#: Each line's label and colour, by its column of the summary.
_LINES = {
    "portfolio": ("Portfolio", PORTFOLIO_COLOR),
    "benchmark": ("Benchmark", "#e1812c"),
    "equal_weights": ("Equal weights", "#999999"),
}

#: The panels from top to bottom, with their heights in inches.
_HEIGHTS = {
    "Growth of 1": 2.8,
    "Drawdown": 1.6,
    "Leverage": 1.4,
    "Weight": 2.6,
    "Share of risk": 2.6,
}

#: Their order in `Figure.axes`, by which programs find them.
_AXES = ("Growth of 1", "Weight", "Share of risk", "Drawdown", "Leverage")


def history_figure(
    weights: pd.DataFrame,
    risk_shares: pd.DataFrame,
    tracks: Mapping[str, Track],
    leverage: pd.Series[float] | None,
    *,
    by: Grouping | None,
    facts: Sequence[Sources],
    pyplot: bool,
) -> Figure:
    """Panels on one axis of time. The tables and `facts` are by rebalance date."""
    title, names, codes = _bands(weights, by, facts)
    drawing, axes = _panels(has_leverage=leverage is not None, pyplot=pyplot)
    days = weights.index[:1].append(tracks["portfolio"].returns.index)
    for name, (label, color) in reversed(_LINES.items()):
        if track := tracks.get(name):
            axes["Growth of 1"].plot(days, track.growth(), label=label, color=color, linewidth=1.3)
            axes["Drawdown"].plot(days, -track.drawdown(), color=color, linewidth=1.0)
    axes["Growth of 1"].legend(frameon=False, reverse=True)
    axes["Drawdown"].yaxis.set_major_formatter(percent)
    axes["Drawdown"].set_ylim(top=0.0)

    # The last weights are held to the last date.
    edges = weights.index.append(days[-1:])
    if leverage is not None:
        steps = np.append(leverage, leverage.iloc[-1])
        axes["Leverage"].step(edges, steps, where="post", color=PORTFOLIO_COLOR, linewidth=1.3)
        axes["Leverage"].axhline(1.0, color="#999999", linewidth=0.8, linestyle="--")
        axes["Leverage"].set_ylim(0.0, 1.1 * max(steps.max(), 1.0))
        axes["Leverage"].yaxis.set_major_formatter("{x:g}×")
    for heading, table in (("Weight", weights), ("Share of risk", risk_shares)):
        rows = zip(np.broadcast_to(codes, table.shape), table.to_numpy(), strict=True)
        totals = [np.bincount(bands, values, len(names)) for bands, values in rows]
        handles = _stack(axes[heading], edges, np.array([*totals, totals[-1]]).T)
    labels = [shorten(name) for name in names]
    legend = drawing.legend(
        handles[::-1], labels[::-1], title=title, loc="outside right lower", frameon=False
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)
    time = axes["Share of risk"].xaxis
    time.set_major_formatter(matplotlib("dates").ConciseDateFormatter(time.get_major_locator()))
    return drawing


def _panels(*, has_leverage: bool, pyplot: bool) -> tuple[Figure, dict[str, Axes]]:
    shown = [heading for heading in _HEIGHTS if has_leverage or heading != "Leverage"]
    heights = [_HEIGHTS[heading] for heading in shown]
    drawing = new_figure(10.0, sum(heights), pyplot=pyplot)
    grid = drawing.add_gridspec(len(shown), height_ratios=heights)
    axes: dict[str, Axes] = {}
    for heading in sorted(shown, key=_AXES.index):
        ax = drawing.add_subplot(grid[shown.index(heading)], sharex=axes.get(_AXES[0]))
        set_heading(ax, heading)
        ax.margins(x=0.0)
        ax.grid(alpha=0.3)
        ax.label_outer()
        axes[heading] = ax
    return drawing, axes


def _bands(
    weights: pd.DataFrame, by: Grouping | None, facts: Sequence[Sources]
) -> tuple[str, list[str], Indices]:
    """A title, the bands' names, and each asset's band: one for all dates, or one at each."""
    labels, sizes = weights.columns, np.abs(weights.to_numpy())
    if by is None and len(labels) <= _MOST_BANDS:
        return "", [str(label) for label in labels], np.arange(len(labels))
    assets = Assets(len(labels), labels)
    tables = {id(sources): Attributes(assets, Taken(sources)) for sources in facts}
    if by is None and (by := _column_of_few_groups(list(tables.values()))) is None:
        cuts = np.unique(np.ceil(len(labels) * np.array(_RANK_CUTS)).astype(int))
        ranks = np.argsort(-sizes, axis=1).argsort(axis=1)
        names = [f"{a + 1:,} to {b:,}" if b > a + 1 else f"{b:,}" for a, b in pairwise(cuts)]
        return "Rank by weight", names, cuts.searchsorted(ranks, side="right") - 1

    title, names, codes = _groups(by, assets, [tables[id(sources)] for sources in facts])
    totals = np.bincount(np.broadcast_to(codes, sizes.shape).ravel(), sizes.ravel(), len(names))
    order = np.argsort(-totals, kind="stable")
    names = [names[code] for code in order if totals[code] > 0.0]
    if len(names) > _MOST_BANDS:
        names[_MOST_BANDS - 1 :] = [f"{len(names) - _MOST_BANDS + 1:,} others"]
    return title, names, np.minimum(order.argsort(), len(names) - 1)[codes]


def _groups(
    by: Grouping, assets: Assets, tables: Sequence[Attributes | None]
) -> tuple[str, list[str], Indices]:
    """A title, the groups of all the tables, and each asset's group under each."""
    names: dict[str, tuple[int, str]] = {}
    codes = {}
    for table in dict.fromkeys(tables or [None]):
        title, groups = grouping(by, assets, table)
        # Code −1, for no group, picks the last name.
        own = [
            names.setdefault(fold(name), (len(names), name)) for name in (*groups.names, "(none)")
        ]
        codes[table] = np.array([code for code, _ in own])[groups.codes]
    by_date = np.array([codes[table] for table in tables or [None]])
    return title, [name for _, name in names.values()], by_date


def _column_of_few_groups(tables: Sequence[Attributes]) -> str | None:
    for column in tables[0].text_columns() if tables else ():
        if 1 < max(len(table.groups(column).names) for table in tables) <= _MOST_BANDS:
            return column
    return None


def _stack(ax: Axes, dates: pd.Index[Any], bands: Floats) -> list[Artist]:
    """Pile gains up from 0 and losses down, and return a handle for each band."""
    palette = matplotlib("cm").tab20.colors
    colors = palette[::2] + palette[1::2]
    for side in (np.minimum, np.maximum):
        handles = ax.stackplot(dates, side(bands, 0.0), colors=colors, step="post", linewidth=0)
    ax.yaxis.set_major_formatter(percent)
    ax.margins(y=0.0)
    ax.grid(visible=False)
    return list(handles)
