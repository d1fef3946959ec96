"""A portfolio as a report of one screen, in plain text or HTML."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass

import numpy as np

from riskbudget._result import Limit, Portfolio, Result
from riskbudget._types import FEASIBILITY, Floats, Values

#: Up to this many assets are all shown, in their own order; of more, only the largest few.
ALL_ASSETS, LARGEST_ASSETS = 20, 10
MOST_LIMITS = 8
#: Names are cut to these lengths so that the tables fit a terminal.
ASSET_WIDTH, LIMIT_WIDTH = 28, 60


@dataclass(frozen=True)
class _Table:
    """Rows of a name and then figures, under a heading row."""

    rows: list[list[str]]

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        return "\n".join(
            "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]).rstrip()
            for name, *figures in self.rows
        )

    def html(self) -> str:
        heading, *body = (
            "<tr>"
            + "".join(
                f'<{tag} style="text-align: {"right" if place else "left"}">'
                f"{html.escape(cell)}</{tag}>"
                for place, cell in enumerate(row)
            )
            + "</tr>"
            for number, row in enumerate(self.rows)
            for tag in ["td" if number else "th"]
        )
        return f"<table><thead>{heading}</thead><tbody>{''.join(body)}</tbody></table>"


def as_text(
    portfolio: Portfolio, *, volatility_note: str = "", current: Values = None, by: Values = None
) -> str:
    """The report for a terminal.

    Args:
        volatility_note: Words for after the volatility, such as "a year".
        current: Holdings, as `Turnover` takes them. They add the trades and the turnover.
        by: Groups, as `by_group` takes them. They add a table of totals.
    """
    parts = _report(portfolio, volatility_note, current)
    if by is not None:
        parts.insert(2, _groups(portfolio, by))
    return "\n\n".join(part if isinstance(part, str) else part.text() for part in parts)


def as_html(portfolio: Portfolio) -> str:
    """The report for a notebook."""
    parts = (
        f"<p>{html.escape(part)}</p>".replace("\n", "<br>")
        if isinstance(part, str)
        else part.html()
        for part in _report(portfolio, "", None)
    )
    return f"<div>{''.join(parts)}</div>"


def shorten(name: str, width: int) -> str:
    """A name on one line, less its middle if too long: similar names differ at their ends."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(name) <= width:
        return name
    head = (width - 3) // 2
    return f"{name[:head]}...{name[head + 3 - width :]}"


def _report(portfolio: Portfolio, volatility_note: str, current: Values) -> list[str | _Table]:
    weights = portfolio._weights
    columns = {"weight": weights}
    facts = [f"Volatility {portfolio.volatility:.2%} {volatility_note}".rstrip()]
    if not math.isclose(portfolio.risk, portfolio.volatility, rel_tol=1e-6):
        facts.append(f"risk {portfolio.risk:.2%}")
    if (weights < 0.0).any():
        facts.append(f"gross exposure {np.abs(weights).sum():.2%}, net {weights.sum():z.2%}")
    elif not math.isclose(weights.sum(), 1.0, rel_tol=1e-6):
        facts.append(f"total weight {weights.sum():.2%}")
    if portfolio.risk != 0.0:
        columns["risk share"] = np.asarray(portfolio.relative_contributions)
    if portfolio._budgets is not None:
        columns["budget"] = portfolio._budgets
    sales = ""
    if current is not None:
        held, departed = portfolio._assets.holdings(current, "current")
        columns |= {"current": held, "trade": weights - held}
        sold = np.abs(departed).sum()
        facts.append(f"turnover {np.abs(weights - held).sum() + sold:.2%}")
        if sold:
            holdings = _count(int(np.count_nonzero(departed)), "holding")
            sales = f"\nTurnover includes {sold:.2%} for closing {holdings} outside the universe."
    kind = "Risk budgeting portfolio" if isinstance(portfolio, Result) else "Portfolio"
    summary = f"{kind} of {_count(len(weights), 'asset')}\n{', '.join(facts)}{sales}"
    parts: list[str | _Table] = [summary, _holdings(portfolio, columns)]
    if isinstance(portfolio, Result):
        parts += _limits(portfolio)
    return parts


def _holdings(portfolio: Portfolio, columns: dict[str, Floats]) -> _Table:
    count = portfolio._assets.count
    # Enough decimals for three figures of an equal weight.
    decimals = max(2, math.ceil(math.log10(count)))
    figures = np.column_stack(list(columns.values()))
    heading, order, shown = "asset", np.arange(count), count
    if count > ALL_ASSETS:
        heading, shown = "largest holdings", LARGEST_ASSETS
        order = np.argsort(-np.abs(portfolio._weights), kind="stable")
    rows = [(portfolio._assets.name(asset), figures[asset]) for asset in order[:shown]]
    if shown < count:
        rows.append((f"{count - shown:,} others", figures[order[shown:]].sum(axis=0)))
    signs = ["+" if column == "trade" else "-" for column in columns]
    body = [
        [
            shorten(name, ASSET_WIDTH),
            *(f"{value:{sign}z.{decimals}%}" for value, sign in zip(values, signs, strict=True)),
        ]
        for name, values in rows
    ]
    return _Table([[heading, *columns], *body])


def _groups(portfolio: Portfolio, by: Values) -> _Table:
    table = portfolio.by_group(by).drop(columns="risk_contribution")
    table = table.rename(columns={"relative_contribution": "risk share"})
    table = table.sort_values("weight", key=abs, ascending=False, kind="stable")
    shown = len(table) if len(table) <= ALL_ASSETS else LARGEST_ASSETS
    rows = list(table.iloc[:shown].iterrows())
    if shown < len(table):
        rows.append((f"{len(table) - shown:,} others", table.iloc[shown:].sum()))
    body = [
        [shorten(str(name), ASSET_WIDTH), *(f"{value:z.2%}" for value in values)]
        for name, values in rows
    ]
    return _Table([[str(table.index.name), *table.columns], *body])


def _limits(result: Result) -> list[str | _Table]:
    """The limits reached, and how the result was found."""
    reached = [limit for limit in result.limits if limit.binding]
    parts: list[str | _Table] = []
    notes = []
    if reached:
        heading = [f"limits reached ({len(reached):,} of {len(result.limits):,})", "value", "at"]
        rows = [_limit_row(limit) for limit in reached[:MOST_LIMITS]]
        if len(reached) > MOST_LIMITS:
            rows[-1] = [f"and {len(reached) - MOST_LIMITS + 1:,} more", "", ""]
        parts.append(_Table([heading, *rows]))
    elif result.limits:
        notes.append(f"Limits reached: 0 of {len(result.limits):,}.")
    sides = {"a lower": result._lower_multipliers, "an upper": result._upper_multipliers}
    bounded = [
        f"{_count(int(np.count_nonzero(multipliers)), 'asset')} at {side} bound"
        for side, multipliers in sides.items()
        if multipliers.any()
    ]
    if bounded:
        notes.append(f"{', '.join(bounded)}.")
    seconds = result.stats.seconds
    time = f"{seconds:,.2f} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"
    notes.append(
        f"Solved by {result.method} ({result.formulation}) in {time},"
        f" residual {result.residual:.1e}."
    )
    return [*parts, "\n".join(notes)]


def _limit_row(limit: Limit) -> list[str]:
    side = "target" if limit.lower == limit.upper else "max" if limit.multiplier > 0 else "min"
    # A limit beyond 100% is on something other than weight, such as duration.
    value = f"{limit.value:z.2%}" if abs(limit.value) <= 1.0 + FEASIBILITY else f"{limit.value:.4g}"
    return [shorten(limit.name, LIMIT_WIDTH), value, side]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
