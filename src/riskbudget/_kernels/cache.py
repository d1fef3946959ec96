"""Numba's cache on disk, made dispensable: whatever is wrong with it costs only a compilation."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class DispensableCache(FunctionCache):  # type: ignore[misc]
    """Numba's own raises what reading or writing raises, which for a damaged pickle is anything."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedFiles(self._cache_file)

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            # The public method first loads all that compiling needs, which takes longer than most
            # commands do. Numba loads that anyway before it compiles.
            return self._load_overload(sig, target_context)
        except Exception:
            # Saving reads the index first, so a damaged one would never be replaced.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _SealedFiles:
    """Keeps machine code with its checksum and with what it was compiled for.

    Damaged code may still unpickle, and then crashes the process. And Numba writes the index before
    the code, so a save that fails can leave it pointing at code for another version or processor.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        self._files.flush()

    def save(self, key: object, data: object) -> None:
        code = dumps(data)
        self._files.save(key, (_seal(key, code), code))

    def load(self, key: object) -> object:
        if (entry := self._files.load(key)) is None:
            return None
        seal, code = entry
        return pickle.loads(code) if seal == _seal(key, code) else None


def _seal(key: object, code: bytes) -> tuple[object, ...]:
    return numba.__version__, key, hashlib.sha256(code).digest()
