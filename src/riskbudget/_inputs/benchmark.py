"""A benchmark's weights, from numbers or from a column of the attributes."""

from __future__ import annotations

import numpy as np

from riskbudget._base.checks import is_frame, is_series
from riskbudget._base.errors import InputError, RiskBudgetWarning, Term
from riskbudget._base.text import listing
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes, numeric_column
from riskbudget._inputs.labels import Assets

#: The argument that gives a call its benchmark, as messages speak of it.
BENCHMARK_ARGUMENT = Term("benchmark", "benchmark=")


def read_benchmark(
    value: object,
    assets: Assets,
    attributes: Attributes | None,
    argument: str = "benchmark",
    present: Mask | None = None,
    *,
    rescales: bool = True,
) -> Floats:
    """A benchmark's weight in each asset. Those `present` take the whole of its total.

    A column is always rescaled to total 1, and given weights are where it `rescales`. A label that
    is left out is 0.
    """
    if isinstance(value, str):
        return column_shares(value, numeric_column(value, attributes, argument, present), assets)
    if is_frame(value) or (is_series(value) and value.index.nlevels > assets.index().nlevels):
        raise InputError(
            f"{argument} must be one weight for each asset. A Mandate or a backtest also takes"
            " weights by date: a Series by date and asset, or a row a date and a column an asset."
        )
    weights = assets.vector(value, argument, missing=0.0)
    weights = as_shares(weights, argument) if rescales else weights
    if present is None or not weights[~present].any():
        return weights
    return weights.sum() * as_shares(weights * present, "The benchmark of the assets present")


def lost_share(
    value: object, assets: Assets, attributes: Attributes | None, present: Mask | None
) -> list[RiskBudgetWarning]:
    """Warn where a benchmark that has been read is cut: a part of an index is another index."""
    lost: list[tuple[Assets, Floats]] = []
    if isinstance(value, str) and attributes is not None:
        column = attributes.column(value)
        sizes, whose = attributes.sizes(column), f"the benchmark {column!r}"
        lost += ((rows.assets, rows.sizes(column)) for rows in attributes.outside)
    else:
        sizes, whose = np.abs(assets.vector(value, "benchmark", missing=0.0)), "the benchmark"
    if present is not None:
        lost.insert(0, (assets, sizes * ~present))
    return cut_warning(whose, (sizes if present is None else sizes[present]).sum(), lost)


def cut_warning(
    whose: str, kept: float, lost: list[tuple[Assets, Floats]]
) -> list[RiskBudgetWarning]:
    """The warning, if any, for a benchmark that keeps that total and loses these sizes."""
    if not (share := sum(part.sum() for _, part in lost)):
        return []
    total = kept + share
    names = listing(rows.name(i) for rows, part in lost for i in np.flatnonzero(part).tolist())
    message = (
        f"{100 * share / total:.3g}% of {whose} cannot be held, or has no known risk: {names}. The"
        " rest stands for it, rescaled. To be set against all of it, give their data too, and cap"
        " them at 0."
    )
    return [RiskBudgetWarning(message, cause="benchmark")]


def column_shares(column: str, sizes: Floats, assets: Assets) -> Floats:
    """The weights of the benchmark that a column of sizes stands for."""
    argument = f"The benchmark {column!r}"
    if (negative := np.flatnonzero(sizes < 0.0)).size:
        raise InputError(f"{argument} is negative for {assets.names(negative)}.")
    if not sizes.any():
        raise InputError(f"{argument} is 0 for every asset.")
    return as_shares(sizes, argument)


def as_shares(sizes: Floats, argument: str) -> Floats:
    # In two steps, as their total may overflow.
    sizes = sizes / (np.abs(sizes).max() or 1.0)
    if not (total := sizes.sum()) > 1e-9:
        raise InputError(f"{argument} must total more than 0, to be rescaled to 1.")
    return sizes / total
