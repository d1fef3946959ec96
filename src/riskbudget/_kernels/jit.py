"""How every kernel is compiled and cached.

Numba takes longer to import than all the rest, so it is loaded only once a kernel is needed.
"""

from __future__ import annotations

import hashlib
import os
import pkgutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from importlib import import_module, resources
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Enough to vectorise sums. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
    # Kernels never allocate, so they need no reference counts on their arrays.
    "_nrt": False,
    # They have no array expressions for Numba to rewrite, and looking for some takes time.
    "no_rewrites": True,
}


@cache
def _fingerprint() -> str:
    """A hash of the kernels' sources. They are read as resources, since they may be in a zip."""
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    package = resources.files("riskbudget")
    # Constants are compiled in. An import contract keeps kernels from taking any elsewhere.
    constants = (file for file in (package / "_base").iterdir() if file.name.startswith("types."))
    for file in sorted((*(package / "_kernels").iterdir(), *constants), key=lambda f: f.name):
        if file.name.endswith((".py", ".pyc")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


@cache
def load_numba() -> Any:
    """Numba, once it knows the operations of `tiles`."""
    import numba

    import riskbudget._kernels.vector_code  # noqa: F401

    return numba


class Compiled:
    """A function that Python calls, or that other kernels do, as Numba compiles it."""

    def __init__(self, source: Callable[..., Any], *, is_kernel: bool) -> None:
        self.source, self.is_kernel = source, is_kernel

    def __call__(self, *arguments: object) -> Any:
        return self.dispatcher(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        njit = load_numba().njit
        if not self.is_kernel:
            from riskbudget._kernels.linking import SubroutineCompiler

            flags = _FLAGS | {"no_cpython_wrapper": True, "pipeline_class": SubroutineCompiler}
            return njit(**flags)(self.source)
        from riskbudget._kernels.cache import DispensableCache

        # Numba names cache files after the function and watches only its own source file. The
        # fingerprint keeps a kernel from going stale when one that it calls changes.
        self.source.__qualname__ = f"{self.source.__name__}_{_fingerprint()}"
        dispatcher = njit(**_FLAGS)(self.source)
        # Numba raises RuntimeError where it finds no folder to write in, and ValueError for an
        # archive whose name it takes for a zip's in error.
        with suppress(RuntimeError, ValueError, OSError):
            dispatcher._cache = DispensableCache(self.source)
        return dispatcher

    @property
    def cache_folder(self) -> str | None:
        """The folder that keeps the kernel's machine code, or None if none can be written."""
        return self.dispatcher._cache.cache_path

    def is_cached(self) -> bool:
        """Whether the kernel has been called, and a new process would find its machine code."""
        dispatcher = self.dispatcher
        return any(
            dispatcher._cache.load_overload(signature, dispatcher.targetctx) is not None
            for signature in dispatcher.signatures
        )

    @property
    def _numba_type_(self) -> object:
        """What Numba takes this for, where another kernel calls it."""
        return self.dispatcher._numba_type_


def kernel(function: _Function) -> _Function:
    """Compile on first use, and cache on disk where some folder is writable.

    Each kernel is called with one signature only: two processes that cache different signatures
    of a function at once can overwrite each other's files.
    """
    return cast(_Function, Compiled(function, is_kernel=True))


def subroutine(function: _Function) -> _Function:
    """A part of other kernels. Python cannot call it, which makes it quicker to compile."""
    return cast(_Function, Compiled(function, is_kernel=False))


def every_kernel() -> list[Compiled]:
    """The kernels of all modules in this package, so that no list of them can go stale."""
    package = import_module("riskbudget._kernels")
    modules = pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    values = (value for module in modules for value in vars(import_module(module.name)).values())
    return list(dict.fromkeys(v for v in values if isinstance(v, Compiled) and v.is_kernel))
