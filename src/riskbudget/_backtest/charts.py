"""Growth, weights and risk shares over time."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._base.text import shorten
from riskbudget._base.types import Floats, Grouping, Indices
from riskbudget._inputs.attributes import Attributes, grouping
from riskbudget._inputs.labels import Assets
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


def history_figure(
    weights: pd.DataFrame,
    risk_shares: pd.DataFrame,
    returns: pd.Series[float],
    equal_weight_returns: pd.Series[float],
    *,
    by: Grouping | None,
    attributes: Attributes | None,
    pyplot: bool,
) -> Figure:
    """Three panels on one axis of time. The tables are by rebalance date, as in `Backtest`."""
    title, names, codes = _bands(weights, by, attributes)
    drawing = new_figure(10.0, 9.0, pyplot=pyplot)
    axes = drawing.subplots(3, sharex=True)
    dates = weights.index
    days = dates[:1].append(returns.index)
    for series, name, color in (
        (equal_weight_returns, "Equal weights", "#999999"),
        (returns, "Portfolio", PORTFOLIO_COLOR),
    ):
        growth = np.cumprod(np.append(1.0, 1.0 + series.to_numpy()))
        axes[0].plot(days, growth, label=name, color=color, linewidth=1.3)
    axes[0].legend(frameon=False, reverse=True)
    axes[0].grid(alpha=0.3)

    # The last weights are held to the last date.
    edges = dates.append(days[-1:])
    for ax, table in zip(axes[1:], (weights, risk_shares), strict=True):
        rows = zip(np.broadcast_to(codes, table.shape), table.to_numpy(), strict=True)
        totals = [np.bincount(bands, values, len(names)) for bands, values in rows]
        handles = _stack(ax, edges, np.array([*totals, totals[-1]]).T)
    labels = [shorten(name) for name in names]
    legend = drawing.legend(
        handles[::-1], labels[::-1], title=title, loc="outside right center", frameon=False
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)
    for ax, heading in zip(axes, ("Growth of 1", "Weight", "Share of risk"), strict=True):
        set_heading(ax, heading)
        ax.margins(x=0.0)
    formatter = matplotlib("dates").ConciseDateFormatter(axes[2].xaxis.get_major_locator())
    axes[2].xaxis.set_major_formatter(formatter)
    return drawing


def _bands(
    weights: pd.DataFrame, by: Grouping | None, attributes: Attributes | None
) -> tuple[str, list[str], Indices]:
    """A title, the bands' names, and each asset's band: one for all dates, or one at each."""
    labels, sizes = weights.columns, np.abs(weights.to_numpy())
    if by is None and len(labels) <= _MOST_BANDS:
        return "", [str(label) for label in labels], np.arange(len(labels))
    if by is None and (by := _column_of_few_groups(attributes)) is None:
        cuts = np.unique(np.ceil(len(labels) * np.array(_RANK_CUTS)).astype(int))
        ranks = np.argsort(-sizes, axis=1).argsort(axis=1)
        names = [f"{a + 1:,} to {b:,}" if b > a + 1 else f"{b:,}" for a, b in pairwise(cuts)]
        return "Rank by weight", names, cuts.searchsorted(ranks, side="right") - 1

    title, groups = grouping(by, Assets(len(labels), labels), attributes)
    # Code −1, for no group, picks the last name.
    used, codes = np.unique(groups.codes, return_inverse=True)
    order = np.argsort(-np.bincount(codes, sizes.sum(axis=0)), kind="stable")
    names = [[*groups.names, "(none)"][code] for code in used[order]]
    if len(names) > _MOST_BANDS:
        names[_MOST_BANDS - 1 :] = [f"{len(names) - _MOST_BANDS + 1:,} others"]
    return title, names, np.minimum(order.argsort(), _MOST_BANDS - 1)[codes]


def _column_of_few_groups(attributes: Attributes | None) -> str | None:
    if attributes is not None:
        for column in attributes.text_columns():
            if 1 < len(attributes.groups(column).names) <= _MOST_BANDS:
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
    return list(handles)
