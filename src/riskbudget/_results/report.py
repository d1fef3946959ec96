"""A portfolio as a report of one screen, in plain text or HTML."""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.text import Table, counted, duration, html_of, shorten, text_of
from riskbudget._base.types import FEASIBILITY, Floats, Values
from riskbudget._results.portfolio import Limit, Portfolio, Result

#: Up to this many assets are all shown, in their own order; of more, only the largest few.
ALL_ASSETS, LARGEST_ASSETS = 20, 10
MOST_LIMITS = 8
#: A limit's name is cut to this length, so that its table fits a terminal.
LIMIT_WIDTH = 60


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
    return text_of(parts)


def as_html(portfolio: Portfolio) -> str:
    """The report for a notebook."""
    return html_of(_report(portfolio, "", None))


def _report(portfolio: Portfolio, volatility_note: str, current: Values) -> list[str | Table]:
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
            holdings = counted(int(np.count_nonzero(departed)), "holding")
            sales = f"\nTurnover includes {sold:.2%} for closing {holdings} outside the universe."
    kind = "Risk budgeting portfolio" if isinstance(portfolio, Result) else "Portfolio"
    summary = f"{kind} of {counted(len(weights), 'asset')}\n{', '.join(facts)}{sales}"
    parts: list[str | Table] = [summary, _holdings(portfolio, columns)]
    if isinstance(portfolio, Result):
        parts += _limits(portfolio)
    return parts


def _holdings(portfolio: Portfolio, columns: dict[str, Floats]) -> Table:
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
            shorten(name),
            *(f"{value:{sign}z.{decimals}%}" for value, sign in zip(values, signs, strict=True)),
        ]
        for name, values in rows
    ]
    return Table([[heading, *columns], *body])


def _groups(portfolio: Portfolio, by: Values) -> Table:
    table = portfolio.by_group(by).drop(columns="risk_contribution")
    table = table.rename(columns={"relative_contribution": "risk share"})
    table = table.sort_values("weight", key=abs, ascending=False, kind="stable")
    shown = len(table) if len(table) <= ALL_ASSETS else LARGEST_ASSETS
    rows = list(table.iloc[:shown].iterrows())
    if shown < len(table):
        rows.append((f"{len(table) - shown:,} others", table.iloc[shown:].sum()))
    body = [[shorten(str(name)), *(f"{value:z.2%}" for value in values)] for name, values in rows]
    return Table([[str(table.index.name), *table.columns], *body])


def _limits(result: Result) -> list[str | Table]:
    """The limits reached, and how the result was found."""
    reached = [limit for limit in result.limits if limit.binding]
    parts: list[str | Table] = []
    notes = []
    if reached:
        heading = [f"limits reached ({len(reached):,} of {len(result.limits):,})", "value", "at"]
        rows = [_limit_row(limit) for limit in reached[:MOST_LIMITS]]
        if len(reached) > MOST_LIMITS:
            rows[-1] = [f"and {len(reached) - MOST_LIMITS + 1:,} more", "", ""]
        parts.append(Table([heading, *rows]))
    elif result.limits:
        notes.append(f"Limits reached: 0 of {len(result.limits):,}.")
    sides = {"a lower": result._lower_multipliers, "an upper": result._upper_multipliers}
    bounded = [
        f"{counted(int(np.count_nonzero(multipliers)), 'asset')} at {side} bound"
        for side, multipliers in sides.items()
        if multipliers.any()
    ]
    if bounded:
        notes.append(f"{', '.join(bounded)}.")
    notes.append(
        f"Solved by {result.method} ({result.formulation}) in {duration(result.stats.seconds)},"
        f" and certified: residual {result.residual:.1e}."
    )
    return [*parts, "\n".join(notes)]


def _limit_row(limit: Limit) -> list[str]:
    side = "target" if limit.lower == limit.upper else "max" if limit.multiplier > 0 else "min"
    # A limit beyond 100% is on something other than weight, such as duration.
    value = f"{limit.value:z.2%}" if abs(limit.value) <= 1.0 + FEASIBILITY else f"{limit.value:.4g}"
    return [shorten(limit.name, LIMIT_WIDTH), value, side]
