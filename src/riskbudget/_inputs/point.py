"""The arguments of a proximal operator as checked arrays, matched to the labels of its point."""

from __future__ import annotations

import numpy as np

from riskbudget._base.checks import (
    as_floats,
    as_number,
    is_frame,
    is_labelled,
    is_series,
    require_unique,
)
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Vector
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.sparse import compress, is_sparse


class Point:
    """A checked copy of v, in the one array type that kernels take, and its labels."""

    def __init__(self, v: object) -> None:
        v = as_vector(v, "v")
        values = as_floats(v, "v")
        if values.ndim != 1 or not len(values):
            raise InputError(f"v must be a vector of numbers, but has shape {values.shape}.")
        if is_series(v):
            require_unique(v.index, "v")
        self.assets = Assets(len(values), v.index if is_series(v) else None, "a label of v")
        self.x = self.assets.vector(values, "v")
        self._name = v.name if is_series(v) else None

    def result(self, x: Floats | None = None) -> Vector:
        """x in the form in which v came. By default it is the copy, as the kernels have left it."""
        x = self.x if x is None else x
        return x if self.assets.labels is None else self.assets.label(x, self._name)

    def vector(
        self, value: object, name: str, missing: float | None = None, finite: bool = True
    ) -> Floats:
        """Another argument, with a number for each entry of v."""
        return read_vector(self.assets, value, name, missing, finite)

    def ball(self, center: object, radius: float) -> tuple[Floats, float]:
        if (radius := as_number(radius, "radius")) < 0.0:
            raise InputError(f"radius must not be negative, but is {radius:g}.")
        return self.vector(center, "center", missing=0.0), radius

    def matrix(self, A: object) -> Floats:
        if is_sparse(A):
            A = compress(A, len(self.x), "A", "entries of v").dense(len(self.x))
        if is_labelled(A):
            return self.vector(A, "A", missing=0.0)[None, :]
        matrix = np.atleast_2d(as_floats(A.toarray() if hasattr(A, "toarray") else A, "A"))
        if matrix.shape[1:] != self.x.shape:
            raise InputError(
                f"A must have a column for each of the {len(self.x):,} entries of v, but has shape"
                f" {matrix.shape}."
            )
        if not np.isfinite(matrix).all():
            raise InputError("A has a NaN or an infinite value.")
        if is_frame(A) and self.assets.labels is not None:
            return matrix[:, self.assets.order(A.columns, "A")]
        return matrix


def read_vector(
    assets: Assets, value: object, name: str, missing: float | None = None, finite: bool = True
) -> Floats:
    """A new array. Where there are no labels to match, a Series is taken in its own order."""
    value = as_vector(value, name)
    if assets.labels is None and is_labelled(value):
        value = as_floats(value, name)
    return assets.vector(value, name, missing=missing, finite=finite)
