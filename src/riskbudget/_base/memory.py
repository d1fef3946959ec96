"""Refuses an allocation that cannot fit, before the system would end the process for it."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from riskbudget._base.cgroups import memory_limit
from riskbudget._base.errors import InputError, Message, Term

# Smaller allocations are not worth asking the system about.
_ALWAYS_FITS = 2**28

_USE_FACTOR_MODEL = Message(
    Term("use_factor_model", "Pass a FactorModel"), ", which never forms an n × n matrix."
)


def available_bytes() -> float:
    """The least of free memory and any limit on the process; infinite where none is known."""
    known = [memory_limit()]
    with suppress(AttributeError, ValueError, OSError):
        known.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, IndexError):
        meminfo = Path("/proc/meminfo").read_text()
        known.append(1024 * int(meminfo.partition("MemAvailable:")[2].split()[0]))
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            known.append(limit)
    return min(known)


def always_fits(floats: float) -> bool:
    return 8 * floats <= _ALWAYS_FITS


def require_memory(floats: float, purpose: str, advice: str = _USE_FACTOR_MODEL) -> None:
    """Raise InputError unless this many float64 values fit."""
    if not always_fits(floats) and (needed := 8 * floats) > (available := available_bytes()):
        shortfall = (
            f" needs {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is available. "
        )
        raise InputError(Message(purpose, shortfall, advice))
