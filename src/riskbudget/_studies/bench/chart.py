"""Time against size on log axes: a panel a mandate or variant, and a line a method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from riskbudget._results.drawing import new_figure
from riskbudget._studies.bench.timing import Timing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_ACROSS = 3
_MARKERS = "osD^vPX*"


def figure_of(
    rows: Sequence[Timing], *, by_variant: bool = False, measure: str | None = None
) -> Figure:
    panels: dict[str, list[Timing]] = {}
    for row in rows:
        panels.setdefault(row.variant if by_variant else row.mandate, []).append(row)
    methods = list(dict.fromkeys(row.method for row in rows))
    sizes = sorted({row.assets for row in rows})
    down = math.ceil(len(panels) / _PANELS_ACROSS)
    across = math.ceil(len(panels) / down)
    figure = new_figure(3.6 * across + 1.6, 3.0 * down + 0.4)
    first = None
    for place, (title, panel) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(down, across, place, sharex=first, sharey=first)
        first = first or ax
        ax.set(title=title, xscale="log", yscale="log", xlabel="Assets", ylabel="Median seconds")
        for method, marker in zip(methods, _MARKERS, strict=False):
            own = sorted((row for row in panel if row.method == method), key=lambda r: r.assets)
            times = [row.median_seconds or math.nan for row in own]
            ax.plot([row.assets for row in own], times, marker=marker, label=method)
        if not any(row.median_seconds for row in panel):
            ax.text(0.5, 0.5, "No answer", ha="center", transform=ax.transAxes)
        ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
        ax.set_xticks([], minor=True)
        ax.grid(alpha=0.3)
    # Limits are set outright, since a log axis with no point on it has none of its own.
    measured = [row.median_seconds for row in rows if row.median_seconds] or [1.0]
    ax.set(xlim=(sizes[0] / 1.3, sizes[-1] * 1.3), ylim=(min(measured) / 2, max(measured) * 2))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper", title=measure)
    return figure
