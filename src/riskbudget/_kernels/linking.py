"""Compiles a subroutine only as far as the code that its callers link.

Numba optimises every function and makes machine code of it, and then does both again within each
caller. Only a kernel's own machine code ever runs, so for a subroutine that work is left out.
"""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# Stands for the engine that would run the code, and that Numba tells of its environment.
_NO_ENGINE = SimpleNamespace(set_env=lambda name, environment: None)


class SubroutineCompiler(Compiler):  # type: ignore[misc]
    """Numba's own pipeline, ending in a library that is only ever linked."""

    state: Any

    def compile_extra(self, func: Callable[..., Any]) -> object:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """A library that is neither optimised nor handed to the engine."""

    @property
    def codegen(self) -> object:
        return _NO_ENGINE if self._finalized else self._codegen

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized: bool = True
