"""A portfolio as a short report, in plain text or HTML."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from riskbudget._base.text import Table, counted, duration, html_of, listing, shorten, text_of
from riskbudget._base.types import DataFrame, Floats, Grouping, PerAsset, Series
from riskbudget._inputs.labels import Assets
from riskbudget._results.active import Active
from riskbudget._results.factors import FactorRisk
from riskbudget._results.records import Limit, breaches_among

#: Up to this many assets are all shown, in their own order; of more, only the largest few.
ALL_ASSETS, LARGEST_ASSETS = 20, 10
MOST_LIMITS = 8
#: Up to this many assets at a bound are named.
FEW_AT_A_BOUND = 8
#: Up to this many factors are all shown. A vendor's model has three times as many.
MOST_FACTORS = 24
#: A limit's name is cut to this length, so that its table fits a terminal.
LIMIT_WIDTH = 60

_HEADINGS = {
    "relative_contribution": "risk share",
    "benchmark_weight": "benchmark",
    "active_weight": "active",
}
#: The columns of differences, which show their sign.
_SIGNED = ("trade", "active")


@dataclass(frozen=True, eq=False)
class Solved:
    """What a report tells of the solve behind a result."""

    limits: tuple[Limit, ...]
    lower_multipliers: Floats
    upper_multipliers: Floats
    method: str
    formulation: str
    seconds: float
    residual: float
    trading_cost: float | None


@dataclass(frozen=True, eq=False)
class Figures:
    """What a report tells of a portfolio. `shares` is None where there is no risk to share."""

    assets: Assets
    weights: Floats
    shares: Floats | None
    budgets: Floats | None
    volatility: float
    risk: float
    #: The name of the risk, where it is a measure of scenarios.
    measure: str | None
    active: Active | None
    named_factors: FactorRisk | None
    solved: Solved | None = None

    @property
    def risk_name(self) -> str:
        """With excess returns or a multiple c, volatility is only a part of the risk."""
        is_volatility = math.isclose(self.risk, self.volatility, rel_tol=1e-6)
        return self.measure or ("volatility" if is_volatility else "risk")


class Periods(NamedTuple):
    """Words for after the volatility and the measure of scenarios, such as "a year" and "a day"."""

    volatility: str = ""
    measure: str = ""


UNSTATED = Periods()


class Basis(NamedTuple):
    """What a mandate's portfolio rests on, which its report and its saved files state.

    Attributes:
        volatility_period: Words for after its volatility.
        measure_period: Words for after its measure of scenarios.
        periods_per_year: What its volatility was annualised by, if it was.
        risk_period: What its risk and the contributions are for, such as "year" or "day".
        window: How many returns its risk was estimated from, if it was.
        as_of: The date of the last of them.
        current: The holdings, spelt as the assets are.
    """

    volatility_period: str = ""
    measure_period: str = ""
    periods_per_year: float | None = None
    risk_period: str | None = None
    window: int | None = None
    as_of: str | None = None
    current: Series | None = None

    @property
    def periods(self) -> Periods:
        return Periods(self.volatility_period, self.measure_period)


class Reportable(Protocol):
    """A `Portfolio`, whose module imports this one for its `repr`."""

    def _figures(self) -> Figures: ...
    def by_group(self, column: Grouping) -> DataFrame: ...


def as_text(
    portfolio: Reportable,
    *,
    periods: Periods = UNSTATED,
    current: PerAsset | None = None,
    by: Grouping | None = None,
) -> str:
    """The report for a terminal.

    Args:
        portfolio: Any portfolio or result.
        periods: What its figures of risk are for.
        current: Holdings, as `Turnover` takes them. They add the trades and the turnover.
        by: Groups, as `by_group` takes them. They add a table of totals.
    """
    groups = None if by is None else portfolio.by_group(by)
    return text_of(_report(portfolio._figures(), periods, current, groups))


def as_html(portfolio: Reportable, basis: Basis) -> str:
    """The report for a notebook."""
    return html_of(_report(portfolio._figures(), basis.periods, basis.current, None))


def risk_facts(portfolio: Figures, periods: Periods) -> list[str]:
    """The volatility, and then the risk if that is something else."""
    facts = [f"Volatility {portfolio.volatility:.2%} {periods.volatility}".rstrip()]
    if portfolio.risk_name != "volatility":
        facts.append(f"{portfolio.risk_name} {portfolio.risk:.2%} {periods.measure}".rstrip())
    return facts


def basis_points(share: float) -> str:
    return f"{1e4 * share:,.3g} bp" if share < 0.01 else f"{share:.2%}"


def _report(
    portfolio: Figures, periods: Periods, current: PerAsset | None, groups: DataFrame | None
) -> list[str | Table]:
    weights = portfolio.weights
    columns = {"weight": weights}
    facts = risk_facts(portfolio, periods)
    if (weights < 0.0).any():
        facts.append(f"gross exposure {np.abs(weights).sum():.2%}, net {weights.sum():z.2%}")
    elif not math.isclose(weights.sum(), 1.0, rel_tol=1e-6):
        facts.append(f"total weight {weights.sum():.2%}")
    if portfolio.shares is not None:
        columns["risk share"] = portfolio.shares
    if portfolio.budgets is not None and portfolio.budgets.any():
        columns["budget"] = portfolio.budgets
    sales = ""
    if current is not None:
        held, departed = portfolio.assets.holdings(current, "current")
        columns |= {"current": held, "trade": weights - held}
        sold = np.abs(departed).sum()
        facts.append(f"turnover {np.abs(weights - held).sum() + sold:.2%}")
        if sold:
            holdings = counted(int(np.count_nonzero(departed)), "holding")
            sales = f"\nTurnover includes {sold:.2%} for closing {holdings} outside the universe."
    if portfolio.solved is not None and portfolio.solved.trading_cost is not None:
        facts.append(f"trading cost {basis_points(portfolio.solved.trading_cost)}")
    kind = "Portfolio" if portfolio.solved is None else "Risk budgeting portfolio"
    summary = f"{kind} of {counted(len(weights), 'asset')}\n{', '.join(facts)}"
    bets = []
    if (active := portfolio.active) is not None:
        summary += (
            f"\nTracking error {active.tracking_error:.2%},"
            f" active share {active.share(weights):.2%}"
        )
        relative = {"benchmark": active.benchmark, "active": weights - active.benchmark}
        if len(weights) <= ALL_ASSETS:
            columns |= relative
        else:
            bets.append(_bets(portfolio.assets, {"weight": weights} | relative))
    parts: list[str | Table] = [summary + sales, _holdings(portfolio, columns), *bets]
    if groups is not None:
        parts.append(groups_table(groups))
    if portfolio.named_factors is not None:
        parts.append(_factors(portfolio.named_factors))
        parts += _factor_budgets(portfolio.named_factors, portfolio.solved is not None)
    if portfolio.solved is not None:
        parts += _limits(portfolio.solved, portfolio.assets)
    return parts


def _holdings(portfolio: Figures, columns: dict[str, Floats]) -> Table:
    count = portfolio.assets.count
    figures = np.column_stack(list(columns.values()))
    heading, order, shown = "asset", np.arange(count), count
    if count > ALL_ASSETS:
        heading, shown = "largest holdings", LARGEST_ASSETS
        order = np.argsort(-np.abs(portfolio.weights), kind="stable")
    rows = [(portfolio.assets.name(asset), figures[asset]) for asset in order[:shown]]
    if shown < count:
        rows.append((f"{count - shown:,} others", figures[order[shown:]].sum(axis=0)))
    return _percentages(heading, list(columns), rows, _decimals(count))


def _bets(assets: Assets, columns: dict[str, Floats]) -> Table:
    """The largest overweights and underweights. The latter are seldom large holdings."""
    order, side = np.argsort(-columns["active"], kind="stable"), LARGEST_ASSETS // 2
    rows = [
        (assets.name(asset), [values[asset] for values in columns.values()])
        for asset in (*order[:side], *order[-side:])
    ]
    return _percentages("most over and under", list(columns), rows, _decimals(assets.count))


def _decimals(count: int) -> int:
    """Enough for three figures of an equal weight."""
    return max(2, math.ceil(math.log10(count)))


def _percentages(
    heading: str, columns: list[str], rows: Iterable[tuple[str, Iterable[float]]], decimals: int
) -> Table:
    signs = ["+" if column in _SIGNED else "-" for column in columns]
    body = [
        [
            shorten(name),
            *(f"{value:{sign}z.{decimals}%}" for value, sign in zip(values, signs, strict=True)),
        ]
        for name, values in rows
    ]
    return Table([[heading, *columns], *body])


def largest_first(totals: DataFrame) -> DataFrame:
    """Groups in the order in which reports and charts show them."""
    return totals.sort_values("weight", key=abs, ascending=False, kind="stable")


def groups_table(totals: DataFrame) -> Table:
    table = largest_first(totals).drop(columns="risk_contribution")
    table = table.rename(columns=_HEADINGS)
    shown = len(table) if len(table) <= ALL_ASSETS else LARGEST_ASSETS
    rows = [(str(name), values) for name, values in table.iloc[:shown].iterrows()]
    if shown < len(table):
        rows.append((f"{len(table) - shown:,} others", table.iloc[shown:].sum()))
    return _percentages(str(table.index.name), list(table.columns), rows, 2)


def _factors(factors: FactorRisk) -> Table:
    names, figures = factors.leading(MOST_FACTORS)
    places = factors.decimals
    formats = {"exposure": ("exposure", f"z,.{places}f")}
    if factors.benchmark_exposures is not None:
        formats["active_exposure"] = ("active", f"+z,.{places}f")
    formats["relative_contribution"] = ("risk share", "z.2%")
    if factors.budgets is not None:
        formats |= {"budgeted_share": ("budgeted share", "z.2%"), "budget": ("budget", ".2%")}
    columns = (
        [heading, *("" if math.isnan(value) else f"{value:{spec}}" for value in figures[column])]
        for column, (heading, spec) in formats.items()
    )
    return Table(list(zip(["factor", *map(shorten, names)], *columns, strict=True)))


def _factor_budgets(factors: FactorRisk, is_solved: bool) -> list[str]:
    """What the factors' budgets are for, and why a solve misses them."""
    if factors.budgets is None:
        return []
    why = f"\nThey are missed because {factors.reason}." if factors.reason and is_solved else ""
    return [f"Budgets are for shares of the least risk that these exposures need.{why}"]


def _limits(result: Solved, assets: Assets) -> list[str | Table]:
    """The limits reached, and how the result was found."""
    broken = set(map(id, breaches_among(result.limits)))
    reached = [limit for limit in result.limits if limit.binding or id(limit) in broken]
    parts: list[str | Table] = []
    lines = []
    if reached:
        count = f"({len(reached):,} of {len(result.limits):,})"
        heading, row = [f"limits reached {count}", "value", "at"], _limit_row
        if reached[0].unlevered is not None:
            heading = [f"limits reached or broken {count}", "stated", "before levering", "held"]
            row = _levered_row
        rows = [row(limit) for limit in reached[:MOST_LIMITS]]
        if len(reached) > MOST_LIMITS:
            rows[-1] = [f"and {len(reached) - MOST_LIMITS + 1:,} more", *[""] * len(heading[1:])]
        parts.append(Table([heading, *rows]))
    elif result.limits:
        lines.append(f"Limits reached: 0 of {len(result.limits):,}.")
    lines += _bounds_reached(result, assets)
    lines.append(
        f"Solved by {result.method} ({result.formulation}) in {duration(result.seconds)},"
        f" and certified: residual {result.residual:.1e}."
    )
    return [*parts, "\n".join(lines)]


def _bounds_reached(result: Solved, assets: Assets) -> list[str]:
    """A line for each side that has few enough assets to name. Mere counts share a line."""
    sides = {"a lower": result.lower_multipliers, "an upper": result.upper_multipliers}
    phrases, is_named = [], False
    for side, multipliers in sides.items():
        if not len(bounded := np.flatnonzero(multipliers)):
            continue
        phrase = f"{counted(len(bounded), 'asset')} at {side} bound"
        if len(bounded) <= FEW_AT_A_BOUND:
            names = (shorten(assets.name(asset)) for asset in bounded.tolist())
            phrase, is_named = f"{phrase}: {listing(names, FEW_AT_A_BOUND)}", True
        phrases.append(phrase)
    return [(".\n" if is_named else ", ").join(phrases) + "."] if phrases else []


def _levered_row(limit: Limit) -> list[str]:
    """A limit that holds before levering, with the side that binds or else is broken."""
    is_cap = limit.multiplier > 0 if limit.binding else limit.value > limit.upper
    side = "target" if limit.lower == limit.upper else "max" if is_cap else "min"
    stated, before, held = (
        format(figure, "z.2%" if limit.on_weights else "z,.4g")
        for figure in (limit.upper if is_cap else limit.lower, limit.unlevered, limit.value)
    )
    return [shorten(limit.name, LIMIT_WIDTH), f"{side} {stated}", before, held]


def _limit_row(limit: Limit) -> list[str]:
    side = "target" if limit.lower == limit.upper else "max" if limit.multiplier > 0 else "min"
    # The value is at this side but for rounding, which would show where the side is 0.
    level = limit.upper if limit.multiplier > 0 else limit.lower
    value = f"{limit.value:z.2%}" if limit.on_weights else f"{level:z,.6g}"
    return [shorten(limit.name, LIMIT_WIDTH), value, side]
