"""An error on its way back from a worker.

An executor that cannot pickle or unpickle what a job returns may hang, or fail every other job.
"""

from __future__ import annotations

import pickle
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Parcel:
    """It always pickles and unpickles, with as much of its error as can make the journey."""

    error: Exception

    def __reduce__(self) -> tuple[Any, ...]:
        error, kind = self.error, type(self.error)
        text = "(its message cannot be shown)"
        with suppress(Exception):
            text = str(error)
        attributes = {name: _packed(value) for name, value in vars(error).items()}
        return _unpack, (_packed(error), _packed(kind), kind.__qualname__, text, attributes)


def _packed(value: object) -> bytes:
    """The pickle, or no bytes. Dask brings cloudpickle, which takes a notebook's classes too."""
    with suppress(Exception):
        return sys.modules.get("cloudpickle", pickle).dumps(value)
    return b""


def _unpack(
    whole: bytes, kind: bytes, name: str, text: str, attributes: dict[str, bytes]
) -> Parcel:
    """The error itself; or one of its class with its message; or one that names them both."""
    with suppress(Exception):
        if isinstance(error := pickle.loads(whole), Exception):
            return Parcel(error)
    with suppress(Exception):
        cls = pickle.loads(kind)
        error = cls.__new__(cls)
        error.args = (text,)
        for attribute, value in attributes.items():
            with suppress(Exception):
                vars(error)[attribute] = pickle.loads(value)
        if str(error) == text:
            return Parcel(error)
    return Parcel(RuntimeError(f"{name}: {text}"))
