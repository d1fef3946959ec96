"""A benchmark's weights, from numbers or from a column of the attributes."""

from __future__ import annotations

import numpy as np

from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.types import Floats
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.labels import Assets

#: The argument that gives a call its benchmark, as messages speak of it.
BENCHMARK = Term("benchmark", "benchmark=")


def read_benchmark(
    value: object, assets: Assets, attributes: Attributes | None, argument: str = "benchmark"
) -> Floats:
    """Its weights, rescaled to total 1. A label that is left out is 0."""
    if isinstance(value, str):
        sizes, argument = _column(value, attributes, argument), f"The benchmark {value!r}"
        if (negative := np.flatnonzero(sizes < 0.0)).size:
            raise InputError(f"{argument} is negative for {assets.names(negative)}.")
    else:
        sizes = assets.vector(value, argument, missing=0.0)
    return as_shares(sizes, argument)


def as_shares(sizes: Floats, argument: str) -> Floats:
    # In two steps, as their total may overflow.
    sizes = sizes / (np.abs(sizes).max() or 1.0)
    if not (total := sizes.sum()) > 1e-9:
        raise InputError(f"{argument} must total more than 0, to be rescaled to 1.")
    return sizes / total


def _column(name: str, attributes: Attributes | None, argument: str) -> Floats:
    if attributes is None:
        table = Term("attributes", "attributes")
        raise InputError(Message(f"{argument} names the column {name!r}, so give ", table, "."))
    column = attributes.column(name)
    if not attributes.is_numeric(column):
        raise InputError(f"{argument} names {column!r}, which holds text, not numbers.")
    return attributes.numbers(column, np.ones(attributes.assets.count, bool))
