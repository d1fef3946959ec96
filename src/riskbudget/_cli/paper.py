"""`riskbudget paper`: the paper's tables of portfolios, computed beside the published figures."""

from __future__ import annotations

from textwrap import indent

import click

from riskbudget._base.reporting import remark
from riskbudget._base.text import Table
from riskbudget._base.types import Floats
from riskbudget._cli.console import announce_compiling
from riskbudget._cli.flags import SettingsCommand, mandate_of
from riskbudget._cli.outputs import check_destinations, save, show
from riskbudget._studies.paper import figure
from riskbudget._studies.paper.reproduce import TOLERANCE, Reproduction, reproduce
from riskbudget._studies.paper.tables import PORTFOLIOS

_MISMATCH = 1


@click.command("paper", cls=SettingsCommand)
@announce_compiling()
def command(**flags: object) -> None:
    """Reproduce the tables of Richard and Roncalli (2019).

    Exits with 1 if a figure is more than 0.01 percentage points from the published one.
    """
    settings = mandate_of(flags)
    check_destinations(settings)
    method = settings.method
    _print("Figures are in percent, and differences in percentage points.")
    found: dict[str, Reproduction] = {}
    for name, entry in PORTFOLIOS.items():
        found[name] = reproduce(entry, method)
        _print(f"\n{_as_text(name, found[name])}")
    if refused := sum(each.refused for each in found.values()):
        remark(f"{method} cannot take {refused} of the log-barrier portfolios; auto solved those.")
    wrong = [name for name, each in found.items() if not each.matches]
    largest = max(each.difference for each in found.values())
    _print(
        f"\n{len(found) - len(wrong)} of {len(found)} portfolios match the paper to"
        f" {100 * TOLERANCE:g}. The largest difference is {100 * largest:.4f}."
    )
    # The figure's limits are bounds, which every method but newton takes.
    save(settings, lambda: figure.draw("auto" if method == "newton" else method))
    if wrong:
        remark(f"These differ from the paper: {'; '.join(f'Table {name}' for name in wrong)}.")
        raise click.exceptions.Exit(_MISMATCH)


def _print(line: str) -> None:
    show(line + "\n")


def _as_text(name: str, found: Reproduction) -> str:
    verdict = "" if found.matches else "  MISMATCH"
    title = f"Table {name} ({found.method}): largest difference {100 * found.difference:.4f}"
    count = len(found.figures["weights"][0])

    def cells(values: Floats) -> list[str]:
        return [f"{100 * value:z.2f}" for value in values] + [""] * (count - len(values))

    rows = []
    for key, (computed, published) in found.figures.items():
        label = "risk shares" if key == "relative_contributions" else key.replace("_", " ")
        rows += [[label, "computed", *cells(computed)], ["", "paper", *cells(published)]]
    return f"{title}{verdict}\n{indent(Table(rows, names=2).text(), '  ')}"
