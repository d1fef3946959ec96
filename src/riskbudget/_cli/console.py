"""Messages, on standard error, so that standard output holds only the answer."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.reporting import LOG
from riskbudget._cli.wording import in_flags

_COMPILING = "Compiling the solver's kernels. This happens once, and takes up to half a minute."


def say(message: str) -> None:
    click.echo(message, err=True)


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(in_flags(record.msg))


@contextmanager
def speaking() -> Iterator[None]:
    """Print the library's remarks and warnings as they come, with their advice in flags."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        say(f"Warning: {in_flags(message)}")

    handler, level = _Remarks(), LOG.level
    with warnings.catch_warnings():
        warnings.simplefilter("always", RiskBudgetWarning)
        warnings.showwarning = show
        LOG.addHandler(handler)
        LOG.setLevel(logging.INFO)
        try:
            yield
        finally:
            LOG.removeHandler(handler)
            LOG.setLevel(level)


@contextmanager
def announce_compiling() -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled because it is not in the cache."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                say(_COMPILING)

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
