"""`riskbudget backtest`: the mandate of `solve`, rebalanced through its price history."""

from __future__ import annotations

import click

from riskbudget._base.reporting import remark
from riskbudget._cli import outputs
from riskbudget._cli.console import announce_compiling
from riskbudget._cli.exports import backtest_export
from riskbudget._cli.flags import SettingsCommand, mandate_of
from riskbudget._mandate.settings import Command


@click.command("backtest", cls=SettingsCommand, tolerates=Command.SOLVE)
@announce_compiling()
def command(**flags: object) -> None:
    """Rebalance through a price history, beside equal weights and any benchmark.

    It takes the files and the mandate of solve, and keeps the gaps in the prices.
    """
    mandate = mandate_of(flags, unused=outputs.OF_SOLVE)
    outputs.check_destinations(mandate)
    if mandate.table is not None:
        remark("Ignored --table: a backtest's CSV holds its weights.")
    result = mandate.backtest()
    outputs.deliver(
        mandate,
        lambda: backtest_export(result),
        repr(result),
        lambda: result._figure(mandate.group_by),
    )
