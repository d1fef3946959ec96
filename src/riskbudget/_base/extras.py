"""Optional dependencies, and what to say where one is missing."""

from __future__ import annotations

import importlib
from types import ModuleType

from riskbudget._base.errors import InputError


def needs_extra(purpose: str, extra: str) -> str:
    command = f'pip install ".[{extra}]"'
    return f"{purpose} needs the {extra} extra: run {command} in a clone of riskbudget."


def require_extra(
    module: str, extra: str, purpose: str, error: type[Exception] = InputError
) -> ModuleType:
    """The module, which the extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        raise error(needs_extra(purpose, extra)) from cause
