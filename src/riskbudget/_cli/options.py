"""The flags of `solve` and `backtest`. They stay text until `read_settings` checks them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import click

from riskbudget._cli.settings import CHOICES, flag

#: Each setting's placeholder (empty where it has choices) and help, under its heading.
_SECTIONS = {
    "Risk": {
        "mandate": ("FILE", "These settings in TOML. Flags override it."),
        "prices": ("FILE", "Prices by date and asset."),
        "returns": ("FILE", "Simple returns by date and asset."),
        "cov": ("FILE", "A covariance matrix."),
        "example": ("", "A built-in problem."),
        "estimator": ("", "How returns become a covariance."),
        "min_history": ("N", "Drop the assets that have fewer than N dates."),
    },
    "Budgets and limits (0.05 and 5% are the same)": {
        "attributes": ("FILE", "Each asset's sector, country, market cap..."),
        "budgets": ("FILE", "Risk budgets by asset or by group. Equal by default."),
        "rules": ("TEXT", 'A limit, such as "Equity >= 30%". Repeat it for more.'),
        "min_weight": ("X", "The least weight of each asset."),
        "max_weight": ("X", "The greatest weight of each asset."),
        "current": ("FILE", "Holdings, or an earlier result. Adds the trades."),
        "max_turnover": ("X", "The most that purchases and sales may total."),
        "target_volatility": ("X", "Lever the portfolio to this yearly volatility."),
    },
    "Rebalancing": {
        "window": ("N", "Returns behind each estimate. 252 by default."),
        "rebalance": ("", "How often to trade. Monthly by default."),
        "cost_bps": ("X", "The cost of trading, in basis points of turnover."),
        "on_error": ("", "Stop at a date that fails, or hold and go on."),
    },
    "Solver": {
        "formulation": ("", "auto is absolute, or else scale_free."),
        "method": ("", "All give the same portfolio."),
        "time_limit": ("SECONDS", "Give up on a solve after this long."),
        "max_iterations": ("N", "Give up on a solve after this many iterations."),
    },
    "Output": {
        "format": ("", "What standard output gets."),
        "group_by": ("COLUMN", "Report and plot by this column of the attributes."),
        "output": ("FILE", "Write the result as .csv, .json or .xlsx."),
        "plot": ("FILE", "Draw the result as .png, .svg or .pdf."),
    },
    "Ambiguous files (a message names the flag that is needed)": {
        "encoding": ("NAME", "The code page of text that is not Unicode."),
        "decimal": ("", "The decimal mark."),
        "date_order": ("", "The order of day, month and year."),
        "sheet": ("NAME", "The sheet of a workbook."),
        "field": ("HEADER", "The field that holds prices or returns, such as Close."),
        "column": ("HEADER", "The column that holds budgets or holdings."),
        "missing": ("X", "A number that stands for a gap."),
        "units": ("", "The units of returns."),
        "current_units": ("", "The units of holdings."),
        "periods_per_year": ("X", "How many periods make a year."),
    },
}


class _Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {option.name: option.get_help_record(ctx) for option in self.params}
        for heading, names in _SECTIONS.items():
            if rows := [record for name in names if (record := records.get(name))]:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)


def settings_command(
    name: str, without: Collection[str] = (), hidden: Collection[str] = ()
) -> Callable[[Callable[..., Any]], click.Command]:
    """A decorator that makes a command of a function, which gets the flags by keyword."""
    options: list[click.Parameter] = [
        click.Option(
            [flag(setting), setting],
            metavar=placeholder or "|".join(CHOICES[setting]),
            help=text,
            multiple=setting == "rules",
            hidden=setting in hidden,
        )
        for section in _SECTIONS.values()
        for setting, (placeholder, text) in section.items()
        if setting not in without
    ]
    return click.command(name, cls=_Command, params=options)
