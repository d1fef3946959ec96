"""What a reader needs to know to compare one timing run with another."""

from __future__ import annotations

import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

from riskbudget._base.threads import cores
from riskbudget._base.version import VERSION


def machine() -> dict[str, str | int]:
    libraries = {
        f"{pool['internal_api']} {pool['version']} (threads: {pool['num_threads']})"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {
        "processor": _processor(),
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": ", ".join(sorted(libraries)) or "unknown",
    }


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"riskbudget": VERSION, "python": platform.python_version(), **libraries}


def description() -> str:
    """The machine on one line, and the versions on another."""
    hardware = "Machine: {processor}; cores: {cores}; {system}; BLAS: {blas}".format(**machine())
    return f"{hardware}\nVersions: " + ", ".join(" ".join(pair) for pair in versions().items())


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
