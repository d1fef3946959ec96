"""Keeps BLAS to one thread while jobs fill the cores, and gives it its threads back.

The caller may be setting limits of its own meanwhile, as scikit-learn does. So only what was really
lowered is restored, and only if it is still at 1.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeAlias

#: The number of threads that each library had before it was lowered.
_Lowered: TypeAlias = dict[Any, int]


class _Limit:
    """Where BLAS has one setting for the process, the first job lowers it and the last restores."""

    def __init__(self) -> None:
        self._lock, self._jobs, self._batches = threading.Lock(), 0, 0
        self._lowered: _Lowered = {}

    @contextmanager
    def job(self) -> Iterator[None]:
        """Keep BLAS to one thread within."""
        own: _Lowered = {}
        try:
            with self._lock:
                self._jobs += 1
                if self._jobs == 1:
                    _on_a_new_thread(_lower, self._lowered)
                # Other builds of BLAS have a setting for each thread.
                _lower(own)
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                _restore(own)
                self._settle()

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Restore once more at the end.

        A limit of the caller's that begins during a job takes 1 for the setting to go back to.
        """
        with self._lock:
            self._batches += 1
        try:
            yield
        finally:
            with self._lock:
                self._batches -= 1
                self._settle()

    def after_fork(self) -> None:
        """A child inherits the setting, but not the jobs that would have restored it."""
        if self._jobs:
            _restore(self._lowered)
        self._lock, self._jobs, self._batches, self._lowered = threading.Lock(), 0, 0, {}

    def _settle(self) -> None:
        if self._lowered and not self._jobs:
            _on_a_new_thread(_restore, self._lowered)
            if self._batches <= 0:
                self._lowered.clear()


def _lower(lowered: _Lowered) -> None:
    for library in _libraries().lib_controllers:
        if (before := library.get_num_threads() or 1) > 1:
            _set(library, 1)
            # threadpoolctl ignores all threads but one, while that one holds a limit.
            if library.get_num_threads() == 1:
                lowered[library] = before


def _restore(lowered: _Lowered) -> None:
    for library, before in lowered.items():
        if library.get_num_threads() == 1:
            _set(library, before)


def _set(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # threadpoolctl now heeds no other thread, until this one has left a limit.
    with _libraries().select(filepath=library.filepath).limit(limits=count):
        pass


def _on_a_new_thread(change: Callable[[_Lowered], None], lowered: _Lowered) -> None:
    """A change made there lasts only if the setting is the whole process's."""
    thread = threading.Thread(target=change, args=[lowered], name="riskbudget-blas")
    try:
        thread.start()
    except RuntimeError:
        change(lowered)
    else:
        thread.join()


@cache
def _libraries() -> Any:
    """The BLAS libraries, which are found once, as that takes longer than a small solve.

    SciPy has its own, which a job may be the first to need. So it is loaded before the search.
    """
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


ONE_THREAD = _Limit()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=ONE_THREAD.after_fork)
