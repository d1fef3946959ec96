"""What all charts share. matplotlib is imported only when one is drawn."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING

from riskbudget._base.extras import require_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PORTFOLIO_COLOR = "#3b75af"


def matplotlib(module: str) -> ModuleType:
    return require_extra(f"matplotlib.{module}", "plot", "Drawing", ImportError)


def new_figure(width: float, height: float, *, pyplot: bool = False) -> Figure:
    """A figure of this many inches. Without `pyplot` it needs no screen, and can only be saved."""
    create = matplotlib("pyplot").figure if pyplot else matplotlib("figure").Figure
    return create(figsize=(width, height), layout="constrained")


def set_heading(ax: Axes, title: str) -> None:
    ax.set_title(title, loc="left", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)


def percent(value: float, _position: object = None) -> str:
    return f"{100 * value:z.4g}%"
