"""`riskbudget orders`: the portfolio of `solve`, as orders in whole lots."""

from __future__ import annotations

import click

from riskbudget._cli import outputs
from riskbudget._cli.console import announce_compiling
from riskbudget._cli.exports import orders_export
from riskbudget._cli.flags import SettingsCommand, mandate_of
from riskbudget._results.charts import side_by_side


@click.command("orders", cls=SettingsCommand)
@announce_compiling()
def command(**flags: object) -> None:
    """Turn the --current holdings into the mandate's portfolio, by orders in whole lots.

    It takes the files and the mandate of solve. Its output serves as the next --current.
    """
    mandate = mandate_of(flags, unused=outputs.OF_SOLVE)
    outputs.check_destinations(mandate)
    orders = mandate.orders()
    held, by = orders.portfolio, mandate.group_by
    outputs.deliver(
        mandate,
        lambda: orders_export(orders, by),
        orders._text(by),
        lambda: side_by_side(held, by, held._basis.periods),
    )
