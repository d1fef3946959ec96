"""A mandate at one date: who is present, what their risk is, and what is held."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text, frequency, period_of
from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.reporting import issue, remark, step, warn
from riskbudget._base.text import counted, listing
from riskbudget._base.types import Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.dates import local_times, time_text
from riskbudget._inputs.returns import Returns
from riskbudget._inputs.screen import is_long_after, screen_prices
from riskbudget._inputs.snapshots import Snapshot
from riskbudget._io.series import History
from riskbudget._mandate import history as histories
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings import SETTINGS, Section
from riskbudget._mandate.stated_risk import MODEL_UNITS, NO_CORRELATIONS, read_stated_risk
from riskbudget._mandate.universe import Universe
from riskbudget._rebalance.clustering import Clustering
from riskbudget._rebalance.estimates import Estimates, Risk
from riskbudget._rebalance.market import DEFAULT_WINDOW, Market, year_of
from riskbudget._rebalance.policy import Policy
from riskbudget._results.portfolio import Portfolio
from riskbudget._results.report import Basis
from riskbudget._solvers.options import Options, Progress
from riskbudget._studies.examples import Example

_Portfolio = TypeVar("_Portfolio", bound=Portfolio)

_REBALANCING = [name for name, each in SETTINGS.items() if each.section is Section.REBALANCING]


@dataclass(frozen=True, eq=False)
class Today:
    """What is known at `as_of`, or else at the last date of the data.

    Attributes:
        attributes: The snapshot of that date.
        time: The local time that dated tables are read at; None for their last date.
        basis: What a report says of the risk.
        example: The built-in problem, if that is the source of risk.
        prices: The prices up to that date, if those are the source of risk.
    """

    inputs: Inputs
    universe: Universe
    attributes: Attributes | None
    time: np.datetime64 | None
    risk: Risk
    basis: Basis
    example: Example | None = None
    prices: pd.DataFrame | None = None

    @classmethod
    def of(cls, inputs: Inputs) -> Today:
        histories.require_history_for_a_measure(inputs)
        estimates = histories.read_estimates(inputs)
        if not histories.has_history(inputs):
            return _from_a_covariance(inputs)._with_clusters()
        inputs.ignore(MODEL_UNITS, "no factor model is read")
        inputs.ignore(["volatilities"], NO_CORRELATIONS)
        issue(*estimates.warnings)
        return _from_a_history(inputs, estimates)._with_clusters()

    def _with_clusters(self) -> Today:
        if (count := self.inputs.settings.clusters) is None:
            return self
        clustering = Clustering(self.universe.assets, count)
        return replace(self, attributes=clustering.added_to(self.attributes, self.risk))

    def policy(self, callback: Callable[[Progress], object] | None = None) -> Policy:
        """The mandate's policy, with the defaults that make a past date a backtest's."""
        settings, rules = self.inputs.settings, self.inputs.settings.rules
        if rules is None and self.example is not None:
            rules = self.inputs.resolved["rules"] = self.example.rules
            remark(f"Its rules: {'; '.join(rules)}.")
        is_past = settings.as_of is not None and self.basis.window is not None
        is_dated = self.universe.snapshots.first is not None
        # An estimate is definite by construction, and a given matrix need not be.
        options = Options(callback=callback, check_definite=settings.cov is not None or None)
        policy = self.universe.policy(
            rules or (), "give-way" if is_past or is_dated else "raise", options
        )
        if is_past:
            issue(*policy.look_ahead(local_times([self.basis.as_of], None, "as_of")[0]))
        is_stated = not histories.has_history(self.inputs) and settings.exposures is None
        if is_stated and not is_dated and policy.first is None:
            self.inputs.ignore(["as_of"], "there are no prices, returns or snapshots")
        return policy.at(self.time)

    def stated(self, portfolio: _Portfolio, current: pd.Series[float] | None = None) -> _Portfolio:
        """The portfolio with its basis, and with a yearly volatility and tracking error.

        Σ is yearly already. A measure does not grow as they do, so it stays as its scenarios are.
        """
        periods, active = self.risk.year.periods or 1.0, portfolio._active
        facts = portfolio._attributes
        return replace(
            portfolio,
            volatility=math.sqrt(periods) * portfolio.volatility,
            # Built now, these columns keep no table of other dates alive.
            _attributes=facts and Attributes(facts.assets, dict(facts.columns)),
            _active=active and active.over(periods),
            _basis=self.basis._replace(current=current),
        )


def _from_a_covariance(inputs: Inputs) -> Today:
    stated, as_of = read_stated_risk(inputs), inputs.settings.as_of
    labels, facts = stated.labels, stated.example and stated.example.attributes
    universe = Universe(inputs, labels, stated.source, model=stated.cov, attributes=facts)
    time = None if as_of is None else local_times([as_of], None, "as_of")[0]
    attributes, members = _snapshot(universe, time)
    risk = Risk(stated.cov if members.all() else stated.among(members), members, stated.year)
    return Today(inputs, universe, attributes, time, risk, stated.basis, stated.example)


def _from_a_history(inputs: Inputs, estimates: Estimates) -> Today:
    settings = inputs.settings
    whole, dropped = histories.load_history(inputs)
    labels, dates = whole.values.columns, whole.values.index
    universe = Universe(inputs, labels, whole.source, dropped=dropped, dates=dates)
    known = whole if settings.as_of is None else histories.up_to(whole, settings.as_of)
    has_dates, has_snapshots = dates.dtype.kind == "M", universe.snapshots.first is not None
    # A backtest would trade at the close of the last price.
    last = local_times(known.values.index[-1:], None, known.kind)[0] if has_dates else None
    attributes, members = _snapshot(universe, last)

    prices, window = histories.prices_of(known), settings.window
    if window is None and has_snapshots and has_dates and len(prices) > DEFAULT_WINDOW:
        window = DEFAULT_WINDOW
    # The screen comes first, since what it finds may leave no returns to use.
    screened = prices.loc[:, members] if window is None else prices.loc[:, members][-window - 1 :]
    issue(*screen_prices(screened))
    if window is not None and has_dates:
        market, row = Market(prices, window, whole.stated_periods), len(prices) - 1
        present, lack = market.present(row, members), "a full window or a recent price"
        returns, year, used = market.returns(row, present), market.year(row), prices.index[-window:]
    else:
        solvent = members & (prices.min() != 0.0).to_numpy()
        table = _shared_returns(known, solvent, settings.min_history, window)
        present, lack = labels.isin(table.columns), "enough history by then"
        returns, used = Returns.of(table).checked(), table.index
        year = year_of(used, whole.stated_periods, whole.source)
    if has_dates:
        _warn_if_old(used, known.values.index[-1], settings.as_of)
    if window or settings.as_of or has_snapshots:
        span = f"from {date_text(used[0])} to {date_text(used[-1])}"
        remark(f"Using {len(used):,} returns of {present.sum():,} assets, {span}.")
    if len(absent := labels[members & ~present]):
        remark(f"Left out {len(absent):,} for lack of {lack}: {listing(absent)}.")
    if window is None and not vars(settings).keys().isdisjoint(("as_of", *_REBALANCING)):
        difference = "With no window, solve uses all the returns and backtest does not. Set "
        remark(difference, named("window"), ".")

    with step("Estimating the covariance"):
        risk = estimates.risk(estimates.estimate(returns, year), returns, present, year)
    inputs.resolved |= {"window": window, "periods_per_year": year.periods}
    basis = _basis(estimates, year.periods, used)
    quotes = prices if known.kind == "prices" else None
    return Today(inputs, universe, attributes, last, risk, basis, prices=quotes)


def _warn_if_old(used: pd.Index[Any], last: object, as_of: date | None) -> None:
    """Warn where the returns end long before the date that the portfolio is for."""
    when = last if as_of is None else as_of
    end, wanted = local_times([used[-1], when], getattr(used, "tz", None), "as_of")
    if is_long_after((wanted - end) / np.timedelta64(1, "D"), used):
        cause = Message("Set a ", named("window"), ", which leaves out assets that have ended.")
        warn(
            "stale",
            f"The returns end at {date_text(used[-1])}, long before {date_text(when)}, so the"
            " portfolio is for that earlier date. ",
            "Give later data." if used[-1] == last else cause,
        )


def _snapshot(universe: Universe, time: np.datetime64 | None) -> Snapshot:
    """The latest snapshot by a time, or of all, once the user has been told which it is."""
    snapshots = universe.snapshots
    snapshot = snapshots.at(time)
    if (taken := snapshots.taken(time)) is None:
        return snapshot
    issue(*snapshots.warnings())
    which, count = f"snapshot of {time_text(taken)}", int(snapshot.members.sum())
    if not count:
        fault = " has no asset whose risk is known."
        raise InputError(Message(f"The {which} in ", named("attributes"), fault))
    why = Message("(", named("as_of"), ")") if time is None else f"by {time_text(time)}"
    remark(f"Using the {which}, the latest ", why, f": {counted(count, 'member')}.")
    if len(others := universe.assets.index()[~snapshot.members]):
        remark(f"Left out {len(others):,} not in that snapshot: {listing(others)}.")
    return snapshot


def _shared_returns(
    history: History, members: Mask, min_history: int | None, window: int | None
) -> pd.DataFrame:
    """The members' last returns, on the dates that they share. Other assets cost them no dates."""
    values = history.values.loc[:, members].dropna(axis=1, how="all")
    if values.empty:
        raise InputError(f"{history.source} has no {history.kind} of any member by then.")
    history = histories.with_min_history(replace(history, values=values), min_history or 0)
    returns = histories.shared_returns(history)
    if window is not None and len(returns) < window:
        raise InputError(
            f"{history.source} has {len(returns):,} returns, too few for a window of"
            f" {window:,}. Shorten the window, or give a longer history."
        )
    return returns.tail(window or len(returns))


def _basis(estimates: Estimates, periods: float | None, used: pd.Index[Any]) -> Basis:
    name, estimator = frequency(used)[0], estimates.estimator
    method = f", {estimator}" if isinstance(estimator, str) else ""
    words = f"a year ({name} returns{method})" if periods else "a period"
    last = date_text(used[-1]) if used.dtype.kind == "M" else None
    basis = Basis(words, "", periods, "year" if periods else None, len(used), last)
    if estimates.measure is None:
        return basis
    period = period_of(name)
    if estimates.is_of_path:
        return basis._replace(measure_period=f"over {len(used):,} {period}s", risk_period="window")
    return basis._replace(measure_period=f"a {period}", risk_period=period)
