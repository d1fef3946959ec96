"""Checks of single arguments. pandas is never imported for a call that passes no pandas object."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from riskbudget._base.errors import InputError, Message, subject
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats

if TYPE_CHECKING:
    import pandas as pd

_FLOAT = np.dtype(np.float64)


def is_frame(value: object) -> TypeGuard[pd.DataFrame]:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def is_series(value: object) -> TypeGuard[pd.Series[Any]]:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series)


def is_labelled(value: object) -> TypeGuard[pd.Series[Any] | Mapping[Any, Any]]:
    if type(value) in (np.ndarray, float):
        return False
    # One of SciPy's sparse formats is a dict.
    return is_series(value) or (isinstance(value, Mapping) and not hasattr(value, "tocsr"))


def as_floats(value: object, argument: str) -> Floats:
    """The value as a float64 array, which may share its memory."""
    if type(value) is np.ndarray and value.dtype is _FLOAT:
        return value
    try:
        if is_frame(value) or is_series(value):
            array = value.to_numpy()
            array = value.to_numpy(na_value=np.nan) if array.dtype.kind == "O" else array
        else:
            array = np.asarray(value)
        if array.dtype.kind in "cmM":
            raise TypeError(f"got {array.dtype}")
        if isinstance(value, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(value.astype(np.float64), np.nan))
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        message = Message(subject(argument), f" must hold real numbers only: {error}")
        raise InputError(message) from None


def as_number(value: object, argument: str) -> float:
    """The value as one float, which may be infinite but not NaN."""
    array = as_floats(value, argument)
    if array.size != 1 or np.isnan(number := array.item()):
        raise InputError(f"{argument} must be one number, not {value!r}.")
    return number


def as_count(value: object, argument: str, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{argument} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def wrong_length(
    argument: str, shape: tuple[int, ...], count: int, items: str = "assets"
) -> InputError:
    return InputError(
        f"{argument} must have one value for each of the {count:,} {items}, but has shape {shape}."
    )


def require_unique(labels: pd.Index[Any], argument: str) -> None:
    if not labels.is_unique:
        repeated = listing(repr(label) for label in labels[labels.duplicated()].unique())
        raise InputError(
            Message(subject(argument), f" has a repeated label: {repeated}. Keep one of each.")
        )


def positive(value: object, argument: str) -> float:
    number = value if type(value) is float else as_number(value, argument)
    if not 0.0 < number < math.inf:
        raise InputError(f"{argument} must be above 0 and finite, not {number:g}.")
    return number


def require_choice(value: object, argument: str, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{argument} must be one of {', '.join(choices)}, not {value!r}."
            + suggestion(value, choices)
        )
