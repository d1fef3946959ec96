"""A portfolio's weights, exposures and risk, as named bars or as a ranked curve."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.text import shorten
from riskbudget._base.types import Floats, Grouping
from riskbudget._results.drawing import PORTFOLIO_COLOR, new_figure, percent, set_heading
from riskbudget._results.portfolio import Portfolio
from riskbudget._results.report import MOST_FACTORS, UNSTATED, Periods, largest_first, risk_facts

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
#: Or this many for each character of a long figure.
_DIGIT_ROOM = 6.5
#: Marks fade once there are more than this many, down to that opacity.
_SOLID_DOTS, _FAINTEST = 2000, 0.05
#: The inches of a figure that state its risk.
_CAPTION_HEIGHT = 0.3
#: A title beside a legend is wrapped at this many characters.
_TITLE_WIDTH = 20
_SHORT, _MARK = "#c44e52", "#222222"


class _Marks(NamedTuple):
    """What each value is to be compared with."""

    label: str
    values: Floats | None


def weights(result: Portfolio, by: Grouping | None, ax: Axes | None) -> Axes:
    items = _Items.of(result, by)
    return _draw(ax, items.names, items.weights, _Marks("Benchmark", items.benchmark), "Weight")


def risk(result: Portfolio, by: Grouping | None, ax: Axes | None) -> Axes:
    items = _Items.of(result, by)
    return _draw(ax, items.names, items.shares, _Marks("Budget", items.budgets), _share_of(result))


def exposures(result: Portfolio, ax: Axes | None) -> Axes:
    names, columns = _factor_rows(result)
    values, factors = columns["exposure"], result._factor_risk()
    theirs = None if factors.benchmark_exposures is None else values - columns["active_exposure"]
    marks, spec = _Marks("Benchmark", theirs), f"z,.{factors.decimals}f"
    return _draw(ax, names, values, marks, "Exposure", spec)


def factor_risk(result: Portfolio, ax: Axes | None) -> Axes:
    names, columns = _factor_rows(result)
    shares = columns["relative_contribution"]
    return _draw(ax, names, shares, _Marks("", None), f"{_share_of(result)} by factor")


def side_by_side(
    result: Portfolio, by: Grouping | None = None, periods: Periods = UNSTATED
) -> Figure:
    """Weights beside risk, over the same for factors if they have names."""
    heights = [_height(_Items.of(result, by).names)]
    if result._named_factors is not None:
        heights.append(_height(_factor_rows(result)[0]))
    figure = new_figure(12.0, sum(heights) + _CAPTION_HEIGHT)
    figure.suptitle(", ".join(risk_facts(result._figures(), periods)))
    top, *below = figure.subplots(len(heights), 2, squeeze=False, height_ratios=heights)
    weights(result, by, top[0])
    risk(result, by, top[1])
    for left, right in below:
        exposures(result, left)
        factor_risk(result, right)
    return figure


def _share_of(result: Portfolio) -> str:
    return f"Share of {result._figures().risk_name}"


def _require_portfolio(result: object) -> None:
    if not isinstance(result, Portfolio):
        raise InputError(
            f"result must be a portfolio from solve or decompose, not {type(result).__name__}."
        )


def _factor_rows(result: Portfolio) -> tuple[list[str], dict[str, Floats]]:
    """The factors that the report's table shows."""
    _require_portfolio(result)
    return result._factor_risk().leading(MOST_FACTORS)


@dataclass(frozen=True, eq=False)
class _Items:
    """The assets or groups that a chart shows."""

    names: list[str]
    weights: Floats
    shares: Floats
    budgets: Floats | None
    benchmark: Floats | None

    @classmethod
    def of(cls, result: Portfolio, by: Grouping | None) -> _Items:
        _require_portfolio(result)
        if by is None:
            names = [result._assets.name(asset) for asset in range(result._assets.count)]
            shares = np.asarray(result.relative_contributions)
            benchmark = None if result._active is None else result._active.benchmark
            return cls(names, result._weights, shares, result._budgets, benchmark)
        table = largest_first(result.by_group(by))
        if len(table) > _MOST_BARS:
            table, rest = table.iloc[: _MOST_BARS - 1].copy(), table.iloc[_MOST_BARS - 1 :]
            table.loc[f"{len(rest):,} others"] = rest.sum()
        budgets, benchmark = (
            table[column].to_numpy() if column in table else None
            for column in ("budget", "benchmark_weight")
        )
        shares = table["relative_contribution"].to_numpy()
        return cls(list(table.index), table["weight"].to_numpy(), shares, budgets, benchmark)


def _height(names: list[str]) -> float:
    """Inches of figure that leave room for each name."""
    return 4.5 if len(names) > _MOST_BARS else max(3.0, 1.4 + 0.26 * len(names))


def _draw(
    ax: Axes | None, names: list[str], values: Floats, marks: _Marks, title: str, spec: str = "z.1%"
) -> Axes:
    """`spec` formats the figure of a bar. A value of NaN has neither."""
    if ax is None:
        ax = new_figure(7.0, _height(names), pyplot=True).subplots()
    if len(names) > _MOST_BARS:
        _ranked(ax, names, values, marks)
    else:
        _bars(ax, names, values, marks, spec)
    set_heading(ax, title if marks.values is None else textwrap.fill(title, _TITLE_WIDTH))
    ax.set_axisbelow(True)
    if marks.values is not None:
        ax.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0), frameon=False, borderaxespad=0.0)
    return ax


def _bars(ax: Axes, names: list[str], values: Floats, marks: _Marks, spec: str) -> None:
    places = np.arange(len(names))
    ax.barh(places, values, color=[_SHORT if value < 0.0 else PORTFOLIO_COLOR for value in values])
    if marks.values is not None:
        ends = places - 0.45, places + 0.45
        ax.vlines(marks.values, *ends, color=_MARK, linewidth=2, label=marks.label)
    # Figures stand at the foot of their bars. At its end, one could pass for the mark's.
    for place, value in enumerate(values):
        ax.annotate(
            "" if math.isnan(value) else f"{value:{spec}}",
            (0.0, place),
            (-4, 0),
            xycoords=ax.get_yaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="center_baseline",
            color=_SHORT if value < 0.0 else PORTFOLIO_COLOR,
            size=9,
        )
    longest = max(len(f"{value:{spec}}") for value in values)
    ax.tick_params(axis="y", length=0, pad=max(_FIGURE_ROOM, _DIGIT_ROOM * longest))
    # A name such as "US$ / A$" is not a formula.
    ax.set_yticks(places, [shorten(name) for name in names], parse_math=False)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=6)
    if spec.endswith("%"):
        ax.xaxis.set_major_formatter(percent)
    ax.grid(axis="x", alpha=0.3)


def _ranked(ax: Axes, names: list[str], values: Floats, marks: _Marks) -> None:
    order = np.argsort(-values, kind="stable")
    ranks = np.arange(1, len(names) + 1)
    for side, color in ((np.maximum, PORTFOLIO_COLOR), (np.minimum, _SHORT)):
        ax.fill_between(ranks, side(values[order], 0.0), step="mid", color=color, linewidth=0)
    # The area of one asset among thousands is too thin to see.
    ax.plot(ranks, values[order], color=PORTFOLIO_COLOR, linewidth=1, drawstyle="steps-mid")
    if marks.values is not None:
        dots = partial(ax.plot, marker=".", linestyle="", color=_MARK, markersize=2, zorder=1.5)
        # Tens of thousands of them must not black out the values. The legend's stays solid.
        dots(ranks, marks.values[order], alpha=min(max(_SOLID_DOTS / len(ranks), _FAINTEST), 1.0))
        dots([], [], label=marks.label)
    sizes = np.abs(values)
    typical = float(np.median(sizes[sizes > 0.0])) if sizes.any() else 0.0
    # A benchmark's largest weights would flatten an even portfolio.
    highest = max(sizes.max(), 0.0 if marks.values is None else marks.values.max())
    if highest > _SKEWED * typical > 0.0:
        ax.set_yscale("symlog", linthresh=10.0 ** np.floor(np.log10(typical)))
        ax.set_ylabel("Logarithmic scale")
    # Room above the data for the names.
    ax.margins(y=0.45)
    lowest = min(values.min(), 0.0 if marks.values is None else marks.values.min())
    ax.set_ylim(bottom=1.1 * min(lowest, 0.0))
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
