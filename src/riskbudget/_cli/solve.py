"""`riskbudget solve`: one portfolio, from files or a built-in example."""

from __future__ import annotations

import click

from riskbudget._base.errors import InputError
from riskbudget._base.reporting import remark
from riskbudget._cli import outputs
from riskbudget._cli.console import announce_compiling
from riskbudget._cli.exports import result_export
from riskbudget._cli.flags import SettingsCommand, mandate_of
from riskbudget._mandate.inputs import input_paths
from riskbudget._mandate.mandate import Mandate
from riskbudget._results.charts import side_by_side
from riskbudget._results.portfolio import Result


@click.command("solve", cls=SettingsCommand)
@announce_compiling()
def command(**flags: object) -> None:
    """Find the risk budgeting portfolio under a mandate's limits.

    With no file, it runs a built-in example.
    """
    mandate = mandate_of(flags)
    outputs.check_destinations(mandate)
    if mandate.example is None and mandate.risk == "volatility" and not input_paths(mandate):
        remark("No file was given, so this is a built-in example. For your own data, see --help.")
        mandate = mandate.replace(example="multi-asset")
    result = mandate.solve()
    _check_table(mandate, result)
    outputs.deliver(
        mandate,
        lambda: result_export(result, mandate.group_by),
        result._text(mandate.group_by),
        lambda: side_by_side(result, mandate.group_by, result._basis.periods),
        mandate.table,
    )


def _check_table(mandate: Mandate, result: Result) -> None:
    """Refuse a `--table` that the result does not have, and tell of the flag where it helps."""
    has_factors = result._named_factors is not None
    if not outputs.gives_csv(mandate):
        if mandate.table is not None:
            remark("Ignored --table: it needs --format csv, or a .csv for --output.")
    elif mandate.table is None and has_factors:
        remark("CSV holds the assets. For the factors, give --format csv --table factors.")
    elif mandate.table == "groups" and mandate.group_by is None:
        raise InputError("--table groups needs a column of the attributes: give --group-by.")
    elif mandate.table == "factors" and not has_factors:
        raise InputError(
            "--table factors needs a factor model: give --exposures, --factor-cov and"
            " --specific-risk."
        )
