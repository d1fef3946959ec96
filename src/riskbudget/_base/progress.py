"""The display of progress: a bar on standard error, on a terminal only, wiped at the end."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    """What `progress_bar` yields."""

    def __init__(self, label: str, total: int | None, delay: float) -> None:
        self._label, self._total, self._done = label, total, 0
        self._started = time.monotonic()
        self._delay = delay
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._display: Progress | None = None

    def step(self, label: str) -> None:
        """Count one more step, and relabel the bar."""
        self._label = label
        self._done += 1
        self._draw()

    def _draw(self) -> None:
        if not self._on_terminal or time.monotonic() - self._started < self._delay:
            return
        if self._display is None:
            self._display = _new_display()
            self._display.add_task(self._label, total=self._total)
            self._display.tasks[0].start_time = self._started
            self._display.start()
        (task,) = self._display.task_ids
        self._display.update(task, completed=self._done, description=self._label)

    def _wipe(self) -> None:
        if self._display is not None:
            self._display.stop()


@contextmanager
def progress_bar(label: str, total: int | None = None, *, delay: float = 0.0) -> Iterator[Bar]:
    """Show a bar while the block runs.

    Args:
        label: What is being done.
        total: How many steps there will be, where that is known.
        delay: Seconds to wait before showing anything, so that a short run stays silent.
    """
    bar = Bar(label, total, delay)
    try:
        bar._draw()
        yield bar
    finally:
        bar._wipe()


def _new_display() -> Progress:
    # rich is slow to import, and most runs show no bar.
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        # A label may hold a file's name, whose brackets are not markup.
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        get_time=time.monotonic,
        transient=True,
        redirect_stdout=False,
    )
