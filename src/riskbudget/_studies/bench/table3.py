"""Table 3 of Richard and Roncalli (2019): five algorithms in three variants, in relative time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from riskbudget._base.types import Method
from riskbudget._solvers.options import Options
from riskbudget._studies.bench.timing import Call, Timing
from riskbudget._studies.paper.tables import PORTFOLIOS

#: The paper's three columns, then our own settings.
VARIANTS = {
    "bisection": Options(search="bisection", phi=1.0, adaptive_phi=False),
    "accelerated": Options(search="accelerated", phi=1.0, adaptive_phi=False),
    "adaptive": Options(search="accelerated", phi=1.0, adaptive_phi=True),
    "default": Options(),
}

#: The published times, by method and variant. CCD has no φ to adapt, and `subspace` is ours.
PUBLISHED: dict[Method, dict[str, int]] = {
    "admm_newton": {"bisection": 2, "accelerated": 1, "adaptive": 1},
    "admm_bfgs": {"bisection": 380, "accelerated": 280, "adaptive": 25},
    "admm_qp": {"bisection": 220, "accelerated": 120, "adaptive": 110},
    "admm_ccd": {"bisection": 10, "accelerated": 9, "adaptive": 8},
    "ccd": {"bisection": 1, "accelerated": 1},
    "subspace": {},
}

#: The problem that the paper times: five assets under bounds.
EXAMPLE = PORTFOLIOS["6"]


def calls(mandate: str, arguments: dict[str, Any]) -> list[Call]:
    """The paper's cells, and each method at our defaults."""
    return [
        Call(mandate, method, arguments, variant, VARIANTS[variant])
        for method, published in PUBLISHED.items()
        for variant in (*published, "default")
    ]


def example_calls() -> list[Call]:
    return calls("Table 6", {"constraints": EXAMPLE.constraints()})


def published(row: Timing) -> int | None:
    return PUBLISHED[row.method].get(row.variant)


def unit_seconds(rows: Sequence[Timing]) -> float | None:
    """The quickest of the paper's cells. Our defaults stay out, so that ratios compare with its."""
    times = (row.median_seconds for row in rows if published(row) and row.median_seconds)
    return min(times, default=None)


def relative(row: Timing, rows: Sequence[Timing]) -> float | None:
    """The row's time, in units of the quickest of the paper's cells on the same problem."""
    unit = unit_seconds([r for r in rows if (r.assets, r.mandate) == (row.assets, row.mandate)])
    return row.median_seconds / unit if row.median_seconds and unit else None
