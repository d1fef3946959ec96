"""The assets of a fit, and how a parameter's values are matched to them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskbudget._base.checks import as_floats, is_series, wrong_length
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.containers import as_vector, has_labels
from riskbudget._inputs.labels import Assets

# How many unknown labels are searched for a near miss, which is slow among thousands of assets.
_MOST_COMPARED = 50


@dataclass(frozen=True, eq=False)
class Universe:
    """The columns of X.

    Attributes:
        columns: Their labels, if X has any.
        names: The same if they are all text, as scikit-learn requires of names.
        present: Those that the prior could estimate. The others are dropped.
    """

    columns: pd.Index[Any] | None
    names: NDArray[np.object_] | None
    present: Mask

    @property
    def count(self) -> int:
        """How many assets are present."""
        return int(self.present.sum())

    @property
    def present_names(self) -> NDArray[np.object_] | None:
        return None if self.names is None else self.names[self.present]

    def vector(
        self, value: object, name: str, absent: float | Floats, *, finite: bool = False
    ) -> Floats:
        """One number for each asset present. An array may cover just those, or all the columns."""
        value = by_label(value, name, self.columns)
        if value is None:
            return np.full(self.count, absent)
        if isinstance(value, dict):
            if self.columns is None:
                raise _no_labels(name)
            defaults = zip(self.columns[self.present], np.full(self.count, absent), strict=True)
            value = [value.get(label, default) for label, default in defaults]
        array = as_floats(value, name)
        if array.shape == self.present.shape:
            array = array[self.present]
        elif array.shape not in ((), (self.count,)):
            raise wrong_length(name, array.shape, len(self.present))
        if np.isnan(array).any():
            raise InputError(f"{name} contains NaN.")
        if finite and np.isinf(array).any():
            raise InputError(f"{name} must be finite.")
        return np.full(self.count, array)

    def of_others(self, value: object, name: str) -> dict[Any, float]:
        """The values of the assets that are dropped or are no column, by label or by position."""
        value, size = by_label(value, name, self.columns), len(self.present)
        labels = pd.RangeIndex(size) if self.columns is None else self.columns
        if not isinstance(value, dict):
            if value is None or np.shape(value) not in ((), (size,)):
                return {}
            value = dict(zip(labels, np.full(size, as_floats(value, name)), strict=True))
        present = set(labels[self.present])
        return {label: number for label, number in value.items() if label not in present}

    def expanded(self, weights: Floats) -> Floats:
        """A weight for each column, from those of the assets present."""
        every = np.zeros(len(self.present))
        every[self.present] = weights
        return every


def by_label(value: object, name: str, columns: pd.Index[Any] | None) -> Any:
    """Labelled values as the dict that skfolio matches. It may name assets that X has not."""
    value = as_vector(value, name)
    if is_series(value) and (assets := matched_to(columns, value.index, name)):
        labels = zip(value.index, assets.locate(value.index, name, allow_unknown=True), strict=True)
        keys = [label if place < 0 else assets.index()[place] for label, place in labels]
        if mismatch := _mismatch(keys, name, columns):
            raise InputError(mismatch)
        return dict(zip(keys, value, strict=True))
    if not isinstance(value, Mapping):
        return value
    # skfolio takes such a dict, and programs written for it may rely on that.
    if mismatch := _mismatch(list(value), name, columns):
        warnings.warn(RiskBudgetWarning(mismatch), stacklevel=2)
    return dict(value)


def _mismatch(labels: list[Any], name: str, columns: pd.Index[Any] | None) -> str | None:
    """Why a label looks mistyped: it is no column, and some column has no value.

    Either alone is ordinary, since a pipeline may drop assets and a parameter may cover a few.
    Holdings have both whenever the universe changes.
    """
    if columns is None or name == "previous_weights":
        return None
    given, known = set(labels), set(columns)
    unknown = [label for label in labels if label not in known]
    missing = [column for column in columns if column not in given]
    if not unknown or not missing:
        return None
    hints = ((label, suggestion(label, missing)) for label in unknown[:_MOST_COMPARED])
    label, hint = next((pair for pair in hints if pair[1]), (unknown[0], ""))
    return (
        f"{name} names {label!r}, which is not a column of X, and has no value for"
        f" {listing(missing)}.{hint} If the labels are right, give every column a value."
    )


def matched_to(columns: pd.Index[Any] | None, labels: pd.Index[Any], name: str) -> Assets | None:
    """The assets that an axis is matched to; None where it holds mere positions."""
    if not has_labels(labels) and (columns is None or not columns.isin(labels).all()):
        return None
    if columns is None:
        raise _no_labels(name)
    return Assets(len(columns), columns, "a column of X")


def _no_labels(name: str) -> InputError:
    return InputError(f"{name} has labels, but X has none. Pass X as a DataFrame.")
