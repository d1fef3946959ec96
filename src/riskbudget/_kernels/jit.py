"""How every kernel is compiled and cached."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

from riskbudget._base import types
from riskbudget._kernels.cache import DispensableCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Enough to vectorise sums. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
    # Kernels never allocate, so they need no reference counts on their arrays.
    "_nrt": False,
}


def _fingerprint() -> str:
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    # Constants are compiled in. An import contract keeps kernels from taking any elsewhere.
    for source in (*sorted(Path(__file__).parent.glob("*.py")), Path(types.__file__)):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()


def kernel(function: _Function) -> _Function:
    """Compile on first use, and cache on disk where some folder is writable.

    Each kernel is called with one signature only: two processes that cache different signatures
    of a function at once can overwrite each other's files.
    """
    # Numba names cache files after the function and watches only its own source file. The
    # fingerprint keeps a kernel from going stale when one that it calls changes.
    function.__qualname__ += f"_{_FINGERPRINT}"
    compiled = numba.njit(**_FLAGS)(function)
    # Numba raises RuntimeError where it finds no folder to write in.
    with suppress(RuntimeError, OSError):
        compiled._cache = DispensableCache(function)
    return compiled


def subroutine(function: _Function) -> _Function:
    """A part of other kernels. Python cannot call it, which makes it quicker to compile."""
    return numba.njit(no_cpython_wrapper=True, **_FLAGS)(function)
