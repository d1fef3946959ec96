"""Limits that look like percentages, where fractions are meant.

Such a limit cannot bind on weights that total 1, so the answer is certified without it. Caps that
are too loose on purpose are common too: 1, a large number for none, or a multiple of a benchmark.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.reductions import greatest, some
from riskbudget._base.types import ROUNDING, Floats, Mask
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.shapes import Ball, Box, Ellipsoid, RowBlock, Shape, norm

# A cap from here up is no limit in percent either.
_WHOLE = 100.0

# Caps that could not total 100% are doubted from here up: a multiple of a benchmark stays below.
_PLAINLY_PERCENT = 5.0

# Up to here, a cap on a sum may be a loose one, or one on an exposure such as beta.
_LOOSE_SUM = 2.0


def unit_slips(shapes: Sequence[Shape], assets: Assets) -> tuple[RiskBudgetWarning, ...]:
    """One warning that names each such limit, or none."""
    slips = [slip for shape in shapes for slip in _slips(shape, assets)]
    if not slips:
        return ()
    what, figure = slips[0]
    others = f" The same goes for {len(slips) - 1} more of the limits." if slips[1:] else ""
    message = (
        f"{what} is {figure:g}, which means {100 * figure:,.6g}% and so limits nothing. Weights are"
        f" fractions: for {figure:g}%, write {figure / 100:g}.{others}"
    )
    return (RiskBudgetWarning(message, cause="units"),)


def risk_slips(
    ellipsoids: Sequence[Ellipsoid], volatilities: Floats
) -> Iterator[RiskBudgetWarning]:
    """A limit of 3 on tracking error is right for a Σ in percent squared, where it can bind."""
    for shape in ellipsoids:
        most = greatest(volatilities) + float(volatilities @ np.abs(shape.center))
        if 1.0 <= (figure := shape.unit * shape.limit) < _WHOLE and shape.limit > most:
            yield RiskBudgetWarning(
                f"The limit of {shape.name!r} is {figure:g}, which limits nothing. It is in the"
                f" units of the covariance: for {figure:g}%, write {figure / 100:g}.",
                cause="units",
            )


def _slips(shape: Shape, assets: Assets) -> Iterator[tuple[str, float]]:
    if isinstance(shape, Box):
        # A rule has a name, and states its units: its own check refuses a bare 60.
        if shape.name is None and (i := _percent_cap(shape.upper)) is not None:
            yield f"The cap on {assets.name(i)}", shape.upper[i]
    elif isinstance(shape, RowBlock):
        yield from _percent_sums(shape)
    elif isinstance(shape, Ball):
        # No two portfolios are further apart than those with nothing in common.
        widest = 2 ** (1 / shape.p)
        reach = max(
            widest, norm(np.array([1.0, norm(shape.center, shape.p)]), shape.p) + shape.sold
        )
        most = _WHOLE * (widest if shape.p == 1 else 1.0)
        if reach + ROUNDING < shape.limit < most and round(shape.limit, 2) == shape.limit:
            yield f"The limit on {'turnover' if shape.is_turnover else 'distance'}", shape.limit


def _percent_cap(caps: Floats) -> int | None:
    doubtful = (caps > 1.0 + ROUNDING) & (caps < _WHOLE)
    # Caps that total 100 by themselves read as percent. Any others must at least look typed.
    if some(doubtful) and caps[caps < _WHOLE].sum() < _WHOLE:
        is_capped_throughout = (caps < _WHOLE).all()
        doubtful &= _is_round(caps) & (caps >= (_PLAINLY_PERCENT if is_capped_throughout else 1.0))
    return int(doubtful.argmax()) if some(doubtful) else None


def _percent_sums(block: RowBlock) -> Iterator[tuple[str, float]]:
    """Only a row that adds and subtracts whole weights is known to be in their units."""
    rows = block.rows
    for name, side, sign in (("cap", rows.upper, 1.0), ("floor", rows.lower, -1.0)):
        sizes = sign * side
        for row in _doubtful_sums(block, sizes):
            entries = sign * rows.values[rows.starts[row] : rows.starts[row + 1]]
            if some(entries > 0.0):
                yield f"The {name} of {block.names[row]!r}", side[row]


def _doubtful_sums(block: RowBlock, sizes: Floats) -> Iterable[int]:
    if not some(doubtful := (sizes > _LOOSE_SUM) & (sizes < _WHOLE)):
        return ()
    doubtful &= _is_round(sizes)
    return np.flatnonzero(doubtful & block.rows.on_weights() & block.on_weights()).tolist()


def _is_round(figures: Floats) -> Mask:
    """Whether each looks typed, rather than computed."""
    return figures.clip(-_WHOLE, _WHOLE).round(2) == figures
