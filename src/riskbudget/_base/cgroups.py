"""The limits that Linux's control groups put on this process, as in a container."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")

# What reading a limit raises where there is none: a missing file, or the word "max".
_NO_LIMIT = (OSError, ValueError, ZeroDivisionError)


def cpu_quota(root: Path = _ROOT) -> float:
    """How many cores' worth of time the process may use; infinite where there is no quota."""
    quotas = [math.inf]
    for group in _groups("cpu", root):
        with suppress(*_NO_LIMIT):
            quota, period = (group / "cpu.max").read_text().split()
            quotas.append(int(quota) / int(period))
        with suppress(*_NO_LIMIT):
            quota = (group / "cpu.cfs_quota_us").read_text()
            quotas.append(int(quota) / int((group / "cpu.cfs_period_us").read_text()))
    # Version 1 writes −1 for no quota.
    return min(quota for quota in quotas if quota > 0)


def memory_limit(root: Path = _ROOT) -> float:
    """How many bytes the process may use; infinite where there is no limit."""
    limits = [math.inf]
    for group in _groups("memory", root):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(*_NO_LIMIT):
                limits.append(int((group / name).read_text()))
    return min(limits)


def _groups(controller: str, root: Path) -> set[Path]:
    """The folders of the process's group and of those above it, whose limits hold too.

    A container often sees its own group at the top, whatever path the process is said to have.
    """
    top = root / "sys/fs/cgroup"
    groups = {top, top / controller}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            # Version 2 has one hierarchy, which names no controller.
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                mounts = (top / controllers, top / controller) if controllers else (top,)
                groups.update(mount / group for mount in mounts for group in (own, *own.parents))
    return groups
