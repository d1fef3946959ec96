"""A mandate's prices or returns, and how risk is estimated from them."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import Literal

import pandas as pd

from riskbudget._base.calendar import FEWEST_RETURNS, date_text
from riskbudget._base.errors import InputError, Message, Term, argument, named
from riskbudget._base.reporting import remark, warn
from riskbudget._base.text import listing
from riskbudget._inputs.dates import local_times
from riskbudget._inputs.returns import Returns
from riskbudget._inputs.rules.risk import limits_a_tail
from riskbudget._io.history import joined, read_prices, read_returns
from riskbudget._io.messages import log_reading
from riskbudget._io.series import History
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings import SOURCES
from riskbudget._problem.measures import MEASURES
from riskbudget._rebalance.estimates import Estimates
from riskbudget._rebalance.market import DEFAULT_WINDOW, read_history, rows_by

_WITH_TAILS = [name for name, each in MEASURES.items() if each.has_tail]
HISTORY = Message(named("prices"), " or ", named("returns"))


def has_history(inputs: Inputs) -> bool:
    return not vars(inputs.settings).keys().isdisjoint(("prices", "returns"))


def load_history(inputs: Inputs) -> tuple[History, list[str]]:
    """The prices or returns, and the assets that `min_history` took out of them."""
    settings = inputs.settings
    kind: Literal["prices", "returns"] = "returns" if settings.prices is None else "prices"
    if isinstance(given := getattr(settings, kind), tuple):
        reader = read_prices if kind == "prices" else read_returns
        whole = joined([inputs.read(kind, file, reader) for file in given])
        log_reading(whole)
    else:
        whole = History(kind, kind, read_history(given, kind), settings.periods_per_year)
    if kind == "returns":
        returns = Returns.of(whole.values.fillna(0.0), whole.periods_per_year)
        returns.require_no_prices()
        # A measure judges the units of its scenarios itself.
        if settings.risk == "volatility" and (warning := returns.unit_warning()):
            warn("units", f"{whole.source}: " * (whole.source != kind), str(warning))
        _warn_of_life_after_bankruptcy(whole.values)
    history = with_min_history(whole, settings.min_history or 0)
    return history, list(whole.values.columns.difference(history.values.columns))


def _warn_of_life_after_bankruptcy(returns: pd.DataFrame) -> None:
    is_ruin = returns.to_numpy() == -1.0
    if not is_ruin.any():
        return
    is_after = is_ruin.cumsum(axis=0) > is_ruin
    if len(names := returns.columns[(is_after & (returns.fillna(0.0) != 0.0)).any()]):
        warn(
            "jump",
            f"A return of -100% is a bankruptcy, so the later returns of {listing(names)} are left"
            " out. If it stands for a gap, leave it blank.",
        )


def require_history_for_a_measure(inputs: Inputs) -> None:
    settings = inputs.settings
    if settings.risk == "volatility" or has_history(inputs):
        return
    given = [named(each) for source in SOURCES for each in source if each in vars(settings)]
    risk = argument("risk", settings.risk) if isinstance(settings.risk, str) else "This risk"
    raise InputError(
        Message(
            *(risk, " is measured on a history of returns"),
            Message(", and ", given[0], " has none") if given else "",
            *(". Give ", HISTORY, ", or ", argument("risk", "volatility"), "."),
        )
    )


def read_estimates(inputs: Inputs) -> Estimates:
    """How the settings turn returns into risk. The user is told of those that are left idle."""
    settings = inputs.settings
    estimates = Estimates(
        settings.estimator,
        settings.risk,
        settings.confidence,
        settings.method,
        half_life=settings.half_life,
        factors=settings.factors,
        yearly=True,
    )
    is_used = estimates.has_tail or any(map(limits_a_tail, settings.rules or ()))
    if not is_used:
        reason = f"{estimates.title or 'volatility'} has no tail. It is for "
        inputs.ignore(["confidence"], Message(reason, named("risk"), f" {listing(_WITH_TAILS)}"))
    inputs.resolved["confidence"] = estimates.confidence if is_used else None
    if has_history(inputs):
        half_life = estimates.half_life if estimates.estimator == "ewma" else None
        inputs.resolved |= {"estimator": estimates.estimator, "half_life": half_life}
    return estimates


def prices_of(history: History) -> pd.DataFrame:
    """Prices with their gaps. Returns are compounded from 1 on the date before their first.

    A return of −100% is a bankruptcy: its price is 0, and there is none after it.
    """
    if history.kind == "prices":
        return history.values
    dates = history.values.index
    before = pd.Index([dates[0] - (dates[1] - dates[0])], name=dates.name)
    growth = 1 + history.values.reindex(before.append(dates))
    eve = growth.notna().cumsum().eq(0) & growth.shift(-1).notna()
    is_gone = growth.eq(0.0).shift(fill_value=False).cummax()
    return growth.mask(eve, 1.0).cumprod().mask(is_gone).dropna(how="all")


def up_to(history: History, as_of: date) -> History:
    """The history that was known at a date."""
    dates = history.values.index
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError(Message(named("as_of"), f" is a date, but {history.source} has no dates."))
    times = local_times(dates, None, history.kind)
    (last,) = rows_by(times, local_times([as_of], dates.tz, "as_of"))
    if last + 1 < FEWEST_RETURNS:
        fault = (
            f" is too early: {history.source} starts at {date_text(dates[0])}, and has {last + 1}"
            " dates by then."
        )
        raise InputError(Message(argument("as_of", date_text(as_of)), fault))
    return replace(history, values=history.values.iloc[: last + 1])


def with_min_history(history: History, dates: int) -> History:
    """The history without the assets that have values on fewer dates than this."""
    if not dates or (short := (counts := history.values.count())[lambda n: n < dates]).empty:
        return history
    if len(short) == len(counts):
        fault = f" leaves no asset. The longest history has {counts.max():,} dates."
        raise InputError(Message(f"{history.source}: ", argument("min_history", dates), fault))
    names = listing((f"{name} ({count:,})" for name, count in short.items()), most=50)
    remark(
        f"{history.source}: dropped {len(short):,} of {len(counts):,} assets for having fewer than"
        f" {dates:,} dates: {names}."
    )
    return replace(history, values=history.values.drop(columns=short.index))


def shared_returns(history: History) -> pd.DataFrame:
    """The returns between the dates on which every asset has a value, so that none has a gap."""
    values, source = history.values.dropna(how="all"), history.source
    shared = values.dropna()
    gaps = values.isna().sum().sort_values(ascending=False, kind="stable")
    costly = listing((f"{name} ({count:,})" for name, count in gaps[gaps > 0].items()), most=5)
    advice = Message(
        f"Most dates are missing for {costly}. ",
        Term("min_history", "min_history=N", "N"),
        " drops assets with under N.",
    )
    if len(shared) < (needed := FEWEST_RETURNS + (history.kind == "prices")):
        fault = (
            f"{source}: its assets share {len(shared)} dates, and at least {needed} are needed. "
        )
        raise InputError(Message(fault, advice if costly else "Give a longer history."))
    if len(constant := shared.columns[shared.max() == shared.min()]):
        raise InputError(
            f"{source}: the {history.kind} of {listing(constant)} are constant from"
            f" {date_text(shared.index[0])} to {date_text(shared.index[-1])}. An asset with no risk"
            " cannot carry a risk budget: leave it out."
        )
    if lost := len(values) - len(shared):
        used = f"using the {len(shared):,} dates that all assets share"
        text = Message(f"{source}: {used}; {lost:,} of {len(values):,} are lost. ", advice)
        # A long history can spare dates, but one new listing may leave almost none.
        if len(shared) < min(lost, DEFAULT_WINDOW):
            warn("unaligned", text)
        else:
            remark(text)
    if history.kind == "returns":
        return shared
    prices, later = shared.to_numpy(), shared.iloc[1:]
    return pd.DataFrame(prices[1:] / prices[:-1] - 1, later.index, later.columns, copy=False)
