"""Messages, on standard error, so that standard output holds only the answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import click

_COMPILING = "Compiling the solver's kernels. This happens once, and takes up to half a minute."


def note(message: str) -> None:
    click.echo(message, err=True)


def warn(message: str) -> None:
    note(f"Warning: {message}")


@contextmanager
def announce_compiling() -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled because it is not in the cache."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                note(_COMPILING)

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
