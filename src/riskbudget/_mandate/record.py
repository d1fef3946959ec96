"""What made a result, in plain values: the version, the settings, and a hash of each input."""

from __future__ import annotations

import dataclasses
import hashlib
import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np

from riskbudget._base.checks import is_frame, is_series
from riskbudget._base.version import VERSION
from riskbudget._inputs.containers import as_facts
from riskbudget._mandate.settings import SETTINGS, Command, Section, Settings
from riskbudget._results.orders import Orders
from riskbudget._results.portfolio import Portfolio


def record_of(
    settings: Settings,
    command: Command,
    resolved: Mapping[str, object],
    digests: Iterable[tuple[str, str, str]],
) -> dict[str, Any]:
    """The record of one run, which JSON can hold.

    Args:
        resolved: The values that the run worked out, where a default depends on the data.
        digests: The setting, the path and the SHA-256 of each file that was read.
    """
    used = (
        name
        for name, each in SETTINGS.items()
        if command in each.commands and each.section is not Section.OUTPUT
    )
    values = {name: plain(resolved.get(name, getattr(settings, name))) for name in used}
    files = [("mandate", *settings._origin)] if settings._origin else []
    tables = [(name, None, value["sha256"]) for name, value in values.items() if _is_hashed(value)]
    keys = ("setting", "path", "sha256")
    inputs = [dict(zip(keys, each, strict=True)) for each in (*files, *digests, *tables)]
    return {"version": VERSION, "settings": values, "inputs": inputs}


def plain(value: Any) -> Any:
    """A value as JSON can hold it. A table stands as its kind, its shape and its SHA-256."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping) and not hasattr(value, "shape"):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Portfolio):
        return plain(value.weights)
    if isinstance(value, Orders):
        return plain(value.to_frame().shares) | {"cash": value.cash}
    kind = type(value).__name__
    if dataclasses.is_dataclass(value):
        return {"type": kind} | {k: plain(v) for k, v in vars(value).items() if v is not None}
    if hasattr(value, "shape"):
        return {"type": kind, "shape": list(value.shape), "sha256": _digest(value)}
    return getattr(value, "__qualname__", None) or repr(value)


def is_same(first: Any, second: Any) -> bool:
    """Whether two values of a setting say the same. A function is the same only as itself."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(is_same(first[k], second[k]) for k in first)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(is_same, first, second))
    if dataclasses.is_dataclass(first) and type(first) is type(second):
        return is_same(*(_compared(each) for each in (first, second)))
    return first is second or (not callable(first) and plain(first) == plain(second))


def brief(value: Any) -> str:
    """A value on one line, on which a table is only named."""
    if hasattr(value, "shape"):
        return f"<{type(value).__name__} {' × '.join(map(str, value.shape))}>"
    if dataclasses.is_dataclass(value):
        return f"<{type(value).__name__}>"
    if isinstance(value, tuple):
        return f"({', '.join(map(brief, value))}{',' * (len(value) == 1)})"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {brief(each)}' for key, each in value.items())}}}"
    return repr(value)


def _compared(value: Any) -> dict[str, Any]:
    return {"weights": value.weights} if isinstance(value, Portfolio) else vars(value)


def _is_hashed(value: object) -> bool:
    return isinstance(value, dict) and value.keys() == {"type", "shape", "sha256"}


def _digest(table: Any) -> str:
    """The SHA-256 of a table's labels and values, whatever their layout in memory."""
    import pandas as pd

    table = as_facts(table.toarray() if hasattr(table, "toarray") else table, "A table", None)
    if not (is_frame(table) or is_series(table)):
        table = pd.DataFrame(np.atleast_1d(table))
    frame = table.to_frame() if is_series(table) else table
    digest = hashlib.sha256(repr(frame.columns.tolist()).encode())
    if set(frame.dtypes) == {np.dtype(np.float64)}:
        # pandas hashes a column at a time, which is slow for thousands of assets.
        digest.update(np.ascontiguousarray(frame.to_numpy().T).data)
        frame = frame.index.to_frame(index=False)
    digest.update(pd.util.hash_pandas_object(frame).to_numpy().data)
    return digest.hexdigest()
