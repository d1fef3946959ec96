"""The assets that a mandate speaks of, and its other tables matched to them.

Those tables may name more than the universe has, as when one file of budgets serves several funds.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._api.clusters import CLUSTER
from riskbudget._api.risks import given_risk
from riskbudget._base.checks import is_labelled, is_series, require_unique
from riskbudget._base.errors import InputError, Message, argument, join, message_of, named
from riskbudget._base.reporting import remark, warn
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Mask
from riskbudget._inputs.attributes import ATTRIBUTES
from riskbudget._inputs.budgets import grouped_by
from riskbudget._inputs.cash import is_cash
from riskbudget._inputs.constraints import Bounds
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.dated_tables import weights_by_date
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import Names
from riskbudget._inputs.rules.parser import RuleError, parse
from riskbudget._inputs.snapshots import Snapshots
from riskbudget._inputs.spelling import fold
from riskbudget._io.attributes import read_attributes
from riskbudget._io.benchmarks import read_benchmark_file
from riskbudget._io.grid import Loaded
from riskbudget._io.holdings import MOST_LEVERAGE, read_holdings
from riskbudget._io.weights import read_budgets, read_costs, read_excess_returns, read_signs
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings.kinds import exists, is_column
from riskbudget._rebalance.policy import Policy
from riskbudget._rebalance.trading import Trading
from riskbudget._rebalance.turnover import Holdings, OnTurnover
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.options import Options

#: The settings that give a value for each asset, as a table or as a column, and their readers.
_BY_ASSET: dict[str, Callable[..., Loaded[Any]]] = {
    "budgets": read_budgets,
    "benchmark": read_benchmark_file,
    "excess_returns": read_excess_returns,
    "signs": read_signs,
}

#: The settings that `solve` takes as they are.
_AS_GIVEN = (
    *("c", "formulation", "method", "tol"),
    *("target_volatility", "max_leverage", "factor_importance"),
)


class Universe:
    """The assets of the prices, the covariance or the model. At a given date, some may be absent.

    Attributes:
        snapshots: Their attributes, by date where those have dates.
        known: The names that readers may expect in a file.
    """

    def __init__(
        self,
        inputs: Inputs,
        labels: pd.Index[Any],
        source: str,
        *,
        dropped: Sequence[str] = (),
        dates: pd.Index[Any] | None = None,
        model: object = None,
        attributes: object = None,
    ) -> None:
        """Read the attributes.

        Args:
            source: What messages call the data that the labels are from.
            dropped: The assets that `min_history` took out of that data.
            dates: The dates of the history, if there is one.
            model: The covariance, whose factors rules may name if it has any.
            attributes: What to use where the settings give none.
        """
        self.assets, self._labels, self._dropped = Assets(len(labels), labels), labels, dropped
        self._inputs, self._source, self._model = inputs, source, model
        self.known, self._dates = [str(label) for label in (*labels, *dropped)], dates
        given, file = (
            inputs.table("attributes", read_attributes, self.known, dates),
            inputs.source("attributes"),
        )
        try:
            table = attributes if given is None else given
            self.snapshots = Snapshots(table, self.assets, getattr(dates, "tz", None))
        except InputError as error:
            if file == "attributes":
                raise
            raise InputError(Message(f"{file}: ", message_of(error))) from None
        unlisted, others = self.snapshots.unmatched()
        if unlisted:
            hint = suggestion(unlisted[0], others).replace("Did you mean", "Is it misspelt as")
            never = f"{len(unlisted):,} in no snapshot are never held: {listing(unlisted)}"
            remark(f"{file}: {never}.{hint}")
        if others:
            remark(f"{file}: ignored {len(others):,} not in the universe: {listing(others)}.")

    def policy(
        self, rules: Sequence[object], on_turnover: OnTurnover, options: Options | None = None
    ) -> Policy:
        """The settings as a policy for these assets. `on_turnover` is the default for this run."""
        settings, names = self._inputs.settings, self._names
        is_by_cluster = settings.clusters and fold(settings.group_by) == CLUSTER
        if settings.group_by is not None and not is_by_cluster:
            if not names.attributes.columns:
                fault = " names a column of attributes. Give "
                raise InputError(Message(named("group_by"), fault, ATTRIBUTES, " too."))
            names.attributes.column(settings.group_by)
        for rule in rules:
            if isinstance(rule, str) and self._absent:
                self._require_present(rule)
        arguments = {name: self.by_asset(name, reader) for name, reader in _BY_ASSET.items()}
        arguments |= {name: getattr(settings, name) for name in _AS_GIVEN}
        arguments["factor_budgets"] = self._inputs.table("factor_budgets", read_budgets)
        arguments["factor_signs"] = self._inputs.table("factor_signs", read_signs)
        arguments["options"] = replace(
            options or Options(),
            time_limit=settings.time_limit,
            max_iterations=settings.max_iterations,
        )
        arguments["constraints"] = [*rules, *_bounds(settings.min_weight, settings.max_weight)]
        on_turnover = self._inputs.resolved["on_turnover"] = settings.on_turnover or on_turnover
        turnover = settings.max_turnover, on_turnover, settings.min_turnover
        costs = self.by_asset("cost_bps", read_costs), settings.cost_aversion
        trading = Trading(self.assets, *turnover, *costs)
        return Policy(
            self.assets, self.snapshots, arguments, trading, model=self._model, yearly_returns=True
        )

    def holdings(self) -> pd.Series[float] | None:
        """The `current` holdings, spelt as the assets are. Others are kept, but cash is not."""
        given = self._inputs.table("current", read_holdings, self.known)
        if given is None:
            return None
        current = self.matched(given)
        # A file's reader has judged its units, and a result's are known.
        is_bare = self._inputs.source("current") == "current" and not isinstance(given, Portfolio)
        if is_bare and (exposure := current.abs().sum()) > MOST_LEVERAGE:
            warn(
                "units",
                f"current totals {exposure:,g}, which means {exposure:,.0%} of the net value. If"
                " these are percent or amounts, divide them by their total. For shares, give ",
                argument("current_units", "shares"),
                ".",
            )
        return current

    def matched(self, given: object) -> pd.Series[float]:
        """Holdings in asset order, and then those outside the universe, but for cash."""
        given = as_vector(given.weights if isinstance(given, Portfolio) else given, "current")
        if not is_labelled(given):
            return pd.Series(self.assets.vector(given, "current"), self._labels)
        current = given if is_series(given) else pd.Series(dict(given), dtype=float)
        places = self.assets.respelt(current.index, self.assets.positions(current.index, "current"))
        cash = (places < 0) & np.array([is_cash(name) for name in current.index], bool)
        if cash.any():
            remark(
                f"{self._inputs.source('current')}: {current[cash].sum():.2%} is cash or a loan,"
                f" and is not traded: {listing(current.index[cash])}."
            )
        if not (places >= 0).any() and not (cash.any() and cash.all()):
            raise InputError(
                f"{self._inputs.source('current')} holds none of the assets, only"
                f" {listing(current.index) or 'an empty list'}. Name them as the other data does:"
                f" {listing(self._labels, most=3)}."
            )
        held, others = self.assets.holdings(current, "current")
        labels = self._labels.append(current.index[(places < 0) & ~cash])
        return pd.Series(np.append(held, others), labels)

    def as_holdings(self, current: pd.Series[float], present: Mask) -> Holdings:
        """The holdings in asset order, once the user is told which of them may not be kept."""
        labels = self._labels
        if len(departed := current.index[~current.index.isin(labels[present]) & (current != 0.0)]):
            unheld = labels[present].difference(current.index[current != 0.0])
            remark(
                f"{self._inputs.source('current')}: {len(departed):,} not in the universe count as"
                f" sold: {listing(departed)}."
                + ("" if departed[0] in labels else suggestion(departed[0], unheld))
            )
        held, others = self.assets.holdings(current, "current")
        return Holdings(held, float(np.abs(others).sum()))

    @cached_property
    def _names(self) -> Names:
        """The names that rules and budgets may use, with the groups of every date."""
        factors = None if self._model is None else given_risk(self._model).factors
        return Names(self.assets, self.snapshots.at(None).attributes, model=factors)

    @cached_property
    def _absent(self) -> dict[str, str]:
        """Why each name that the tables have, folded, may not be in the universe."""
        absent: dict[str, str] = {}
        for rows in self.snapshots.outside():
            for column in rows.text_columns():
                absent |= dict.fromkeys(rows.groups(column).code_of, "has no asset left")
        absent |= dict.fromkeys(
            map(fold, self.snapshots.unmatched()[1]), f"has no data in {self._source}"
        )
        return absent | dict.fromkeys(
            map(fold, self._dropped), Message(named("min_history"), " dropped")
        )

    def _require_present(self, rule: str) -> None:
        # Solving reports bad syntax, with its hints.
        with suppress(RuleError):
            parsed, names = parse(rule), self._names
            for term in (*parsed.lower, *parsed.subject, *parsed.upper):
                name = term.name
                if name is None or term.each or names.meanings(name) or names.factors(name):
                    continue
                if why := self._absent.get(fold(name)) or self._absent.get(
                    fold(name.split(":")[-1])
                ):
                    advice = ". Take it out of the rule, or keep it in the universe."
                    raise InputError(
                        Message(f"The rule {rule!r} names {name!r}, which ", why, advice)
                    )

    def by_asset(self, name: str, reader: Callable[..., Loaded[Any]]) -> object:
        """A setting as `solve` takes it: the name of a column, or values for the universe."""
        given = getattr(self._inputs.settings, name)
        if name == "budgets" and grouped_by(given, self._names.attributes) and not exists(given):
            return given
        if is_column(given) or (isinstance(given, str) and not exists(given)):
            return self._column(name, given if isinstance(given, str) else given["column"])
        dates = [self._dates] * (name == "benchmark")
        values = self._inputs.table(name, reader, self.known, *dates)
        if name == "benchmark" and weights_by_date(values, self.assets) is not None:
            # A file's reader has judged that its figures are no prices, in whatever units.
            is_read = self._inputs.source(name) != name
            return values / values.groupby(level=0).transform("sum") if is_read else values
        if values is None or not is_labelled(values := as_vector(values, name)):
            return values
        source = self._inputs.source(name)
        if name == "benchmark":
            self._require_known_risk(values, source)
            return values
        return self._within(name, values, source)

    def _column(self, setting: str, name: str) -> str:
        attributes = self._names.attributes
        if (column := attributes.find(name)) is not None:
            return column
        columns = attributes.columns
        others = f"the attributes have no such column, only {listing(columns)}"
        raise InputError(
            Message(
                *(f"Cannot read {name}: there is no such file. ", named(setting)),
                " also takes a column, but ",
                others if columns else Message("there is no ", ATTRIBUTES),
                f".{suggestion(name, columns)}",
            )
        )

    def _require_known_risk(self, benchmark: Any, source: str) -> None:
        names = pd.Index(list(benchmark.keys()))
        if len(unknown := names[self.assets.positions(names, "benchmark") < 0]):
            first = unknown[0]
            why = (
                Message(" (", named("min_history"), " dropped it)")
                if first in self._dropped
                else ""
            )
            raise InputError(
                Message(
                    f"The benchmark{f' {source}' * (source != 'benchmark')} holds {len(unknown):,}"
                    f" whose risk is not known: {first}",
                    why,
                    f"{listing(['', *unknown[1:]])}. Tracking error needs them all. Add their data,"
                    f" with a rule such as '{first} <= 0' for any that may not be held, or take"
                    " them out of the benchmark."
                    + suggestion(first, self._labels.difference(names)),
                )
            )

    def _within(self, setting: str, values: Any, source: str) -> dict[Any, Any]:
        """The values, less those of assets and groups that are outside the universe."""
        keys, names = list(values.keys()), self._names
        own = set(self._labels)
        is_inside = {key: key in own or bool(names.meanings(str(key))) for key in keys}
        require_unique(pd.Index([key for key in keys if is_inside[key]]), source)
        # Once every asset has a value of its own, no other name can be a misspelling of one.
        is_complete = own <= is_inside.keys()
        others = {
            key: self._absent.get(fold(key), "has no data")
            for key, inside in is_inside.items()
            if not inside and (is_complete or fold(key) in self._absent)
        }
        if others:
            shown = [Message(f"{key} (", why, ")") for key, why in list(others.items())[:5]]
            more = f" and {len(others) - 5:,} more" * (len(others) > 5)
            rest = ", and rescaled the rest" * (setting == "budgets")
            remark(
                f"{source}: ignored the {setting.replace('_', ' ')} of {len(others):,} not in the"
                f" universe{rest}: ",
                join(", ", shown),
                f"{more}.",
            )
        return {key: value for key, value in values.items() if key not in others}


def _bounds(least: float | None, most: float | None) -> list[Bounds]:
    if least is not None and most is not None and least > most:
        floor, cap = f"{100 * least:g}%", f"{100 * most:g}%"
        raise InputError(
            Message(argument("min_weight", floor), " is above ", argument("max_weight", cap), ".")
        )
    return [] if least is None and most is None else [Bounds(least, most)]
