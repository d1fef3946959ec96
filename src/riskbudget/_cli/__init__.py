"""The command line: arguments in, tables out. Messages go to standard error."""

from __future__ import annotations

import atexit
import gc
import importlib
from typing import Any

import click

from riskbudget._base.errors import ConvergenceError, InputError, RiskBudgetError
from riskbudget._base.version import VERSION
from riskbudget._cli.console import say, speaking
from riskbudget._cli.wording import in_flags

# Each is the `command` of the module of that name, which is imported only when it is wanted.
_COMMANDS = ("solve", "check", "orders", "backtest", "bench", "paper", "warmup")

_BAD_INPUT, _NO_PORTFOLIO, _UNFINISHED, _INTERRUPTED = 2, 3, 4, 130

# New objects between two collections of garbage. Imports alone make hundreds of thousands.
_COLLECT_EVERY = 200_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        with speaking():
            try:
                return super().invoke(ctx)
            except RiskBudgetError as error:
                say(f"{type(error).__name__}: {in_flags(error)}")
                ctx.exit(_exit_code(error))
            except MemoryError:
                say("InputError: The problem does not fit in memory. Try --estimator pca.")
                ctx.exit(_BAD_INPUT)
            except EOFError as error:
                # Click would take it for the end of a prompt, and say only "Aborted!".
                say(f"InputError: A file ends too early: {error}")
                ctx.exit(_BAD_INPUT)
            except KeyboardInterrupt:
                say("Interrupted.")
                ctx.exit(_INTERRUPTED)


def _exit_code(error: RiskBudgetError) -> int:
    if isinstance(error, InputError):
        return _BAD_INPUT
    return _UNFINISHED if isinstance(error, ConvergenceError) else _NO_PORTFOLIO


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="riskbudget")
def main() -> None:
    """Constrained risk budgeting portfolios for thousands of assets.

    Exits with 2 for bad input, 3 where no portfolio exists, 4 where the solver stopped short, and 5
    where check finds a breach.
    """


def run() -> None:
    """`main` as a process of its own, which need not search its modules for garbage."""
    gc.freeze()
    gc.set_threshold(_COLLECT_EVERY)
    atexit.register(gc.freeze)
    main(prog_name="riskbudget")
