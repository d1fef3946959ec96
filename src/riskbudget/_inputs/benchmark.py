"""A benchmark's weights, from numbers or from a column of the attributes."""

from __future__ import annotations

import numpy as np

from riskbudget._base.errors import InputError, Term
from riskbudget._base.types import Floats
from riskbudget._inputs.attributes import Attributes, numeric_column
from riskbudget._inputs.labels import Assets

#: The argument that gives a call its benchmark, as messages speak of it.
BENCHMARK_ARGUMENT = Term("benchmark", "benchmark=")


def read_benchmark(
    value: object, assets: Assets, attributes: Attributes | None, argument: str = "benchmark"
) -> Floats:
    """Its weights, rescaled to total 1. A label that is left out is 0."""
    if isinstance(value, str):
        return column_shares(value, numeric_column(value, attributes, argument), assets)
    return as_shares(assets.vector(value, argument, missing=0.0), argument)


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
