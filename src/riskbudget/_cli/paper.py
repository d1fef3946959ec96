"""`riskbudget paper`: the paper's tables of portfolios, computed beside the published figures."""

from __future__ import annotations

import click

from riskbudget._base.types import METHODS
from riskbudget._cli.console import note
from riskbudget._cli.outputs import check_destinations, save
from riskbudget._cli.settings import Settings
from riskbudget._studies.paper import figure
from riskbudget._studies.paper.reproduce import TOLERANCE, Comparison, compare, takes
from riskbudget._studies.paper.tables import PORTFOLIOS

_MISMATCH = 1


@click.command("paper")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    show_default=True,
    help="The solver of the log-barrier portfolios. Those that it cannot take go to auto.",
)
@click.option("--plot", metavar="FILE", help="Draw Figure 1 in a .png, .svg or .pdf file.")
def command(method: str, plot: str | None) -> None:
    """Reproduce the tables of Richard and Roncalli (2019).

    Exits with 1 if a figure is more than 0.01 percentage points from the published one.
    """
    settings = Settings(plot=plot)
    check_destinations(settings)
    comparisons, passed_on = {}, 0
    click.echo("Figures are in percent, and differences in percentage points.")
    for name, entry in PORTFOLIOS.items():
        able = takes(method, entry)
        passed_on += entry.kind == "barrier" and not able
        comparisons[name] = compare(entry, method if able else "auto")
        click.echo(f"\n{_table(name, comparisons[name])}")
    if passed_on:
        note(f"{method} cannot take {passed_on} of the log-barrier portfolios; auto solved those.")
    wrong = [name for name, comparison in comparisons.items() if not comparison.matches]
    largest = max(comparison.difference for comparison in comparisons.values())
    click.echo(
        f"\n{len(comparisons) - len(wrong)} of {len(comparisons)} portfolios match the paper to"
        f" {100 * TOLERANCE:g}. The largest difference is {100 * largest:.4f}."
    )
    # The figure's limits are bounds, which every method but newton takes.
    save(settings, lambda: figure.draw("auto" if method == "newton" else method))
    if wrong:
        note(f"These differ from the paper: {'; '.join(f'Table {name}' for name in wrong)}.")
        raise click.exceptions.Exit(_MISMATCH)


def _table(name: str, comparison: Comparison) -> str:
    verdict = "" if comparison.matches else "  MISMATCH"
    lines = [
        f"Table {name} ({comparison.method}):"
        f" largest difference {100 * comparison.difference:.4f}{verdict}"
    ]
    for label, pair in comparison.figures.items():
        titles = label.replace("relative_contributions", "risk shares").replace("_", " "), ""
        for title, source, values in zip(titles, ("computed", "paper"), pair, strict=True):
            cells = "".join(f"{100 * value:z6.2f}" for value in values)
            lines.append(f"  {title:<18}{source:<9}{cells}")
    return "\n".join(lines)
