"""`riskbudget check`: holdings against a mandate's limits and budgets."""

from __future__ import annotations

import click

from riskbudget._cli import outputs
from riskbudget._cli.console import announce_compiling
from riskbudget._cli.exports import check_export
from riskbudget._cli.flags import SettingsCommand, mandate_of
from riskbudget._mandate.settings import Command
from riskbudget._results.charts import side_by_side

_BREACH = 5


@click.command("check", cls=SettingsCommand, tolerates=Command.SOLVE)
@announce_compiling()
def command(**flags: object) -> None:
    """Hold the --current holdings against the limits and budgets, without solving.

    It takes the files and the mandate of solve. Exits with 5 if a limit is breached.
    """
    mandate = mandate_of(flags, unused=outputs.OF_SOLVE)
    outputs.check_destinations(mandate)
    found = mandate.check()
    held, by = found.portfolio, mandate.group_by
    outputs.deliver(
        mandate,
        lambda: check_export(found, by),
        found._text(by),
        lambda: side_by_side(held, by, held._basis.periods),
    )
    if found.breaches:
        raise click.exceptions.Exit(_BREACH)
