"""Messages, on standard error, so that standard output holds only the answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import click
from numba.core import event


def note(message: str) -> None:
    click.echo(message, err=True)


def warn(message: str) -> None:
    note(f"Warning: {message}")


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            note(
                "Compiling the solver's kernels. This happens once, and takes up to half a minute."
            )

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def announce_compiling() -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled because it is not in the cache."""
    with event.install_listener("numba:compile", _CompileNotice()):
        yield
