"""One table of facts through time, checked once: which row holds for each asset, and when."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.types import Indices, Mask
from riskbudget._inputs.attributes import Attributes, Taken
from riskbudget._inputs.dated_tables import DatedTable, no_assets
from riskbudget._inputs.dates import Times, local_times, time_text
from riskbudget._inputs.labels import Assets

if TYPE_CHECKING:
    import pandas as pd

#: What stands for the open start and the open end of a spell.
_ALWAYS, _NEVER = np.datetime64("1700-01-01", "us"), np.datetime64("9999-01-01", "us")


def panel_of(table: DatedTable, assets: Assets, zone: tzinfo | None, argument: str) -> Panel:
    """Checks a table. Its times are converted to `zone`, the prices' time zone."""
    return (_Snapshots if table.ends is None else _Spells)(table, assets, zone, argument)


class Panel(ABC):
    """A dated table. A *place* is a position among its `times`.

    Attributes:
        times: When its members or their facts change, in order.
        facts: The rows about assets, whose `positions` say which.
        strangers: The labels that are no assets.
    """

    times: Times

    def __init__(
        self, table: DatedTable, assets: Assets, zone: tzinfo | None, argument: str
    ) -> None:
        import pandas as pd

        self._count, self._table, self._argument = assets.count, table, argument
        times, rows = self._in_order(zone)
        codes, distinct = table.labels.factorize(use_na_sentinel=False)
        labels = pd.Index(distinct)
        known = assets.positions(labels, argument)
        positions = known[codes]
        if (respelt := assets.respelt(labels, known)) is not known:
            # An asset spelt otherwise at one date would be sold then. Where one date has both
            # spellings, they are two securities.
            rivals = rows[np.argsort(positions[rows] < 0, kind="stable")]
            pairs = pd.DataFrame({"time": times[rivals], "asset": respelt[codes[rivals]]})
            firsts = rivals[~pairs.duplicated().to_numpy()]
            positions[firsts] = respelt[codes[firsts]]
        keys = pd.Index(pd.factorize(times[rows])[0] * len(labels) + codes[rows])
        if not keys.is_unique:
            checked = keys.duplicated(keep=False) & (positions[rows] >= 0)
            facts = table.facts if table.ends is None else table.facts.assign(_end=table.ends)
            row = first_to_differ(facts, rows[checked], keys[checked].to_numpy())
            if row is not None:
                raise InputError(
                    f"{argument} has rows that differ for {table.labels[row]} at"
                    f" {time_text(times[row])}. Keep one for each date and asset."
                )
            rows = rows[~keys.duplicated() | (positions[rows] < 0) & (table.ends is not None)]

        inside = positions[rows] >= 0
        if not inside.any():
            raise no_assets(assets, argument)
        self._own, self._others = rows[inside], rows[~inside]
        self._since = times[self._own], times[self._others]
        self.facts = Attributes.of_rows(table.facts, self._own)
        self.positions, self.strangers = positions[self._own], labels[respelt < 0]

    @abstractmethod
    def _in_order(self, zone: tzinfo | None) -> tuple[Times, Indices]:
        """Sets `times`. Gives each row's time, and the rows that count, in order of time."""

    @abstractmethod
    def _holding(self, place: int, rows: Indices, since: Times) -> Indices:
        """The positions among these rows, in order of time, of those that hold at a place."""

    def warnings(self) -> Iterator[RiskBudgetWarning]:
        yield from ()

    def place(self, when: np.datetime64 | None) -> int:
        """The latest place at or before a time, or else the last that has any row."""
        if when is not None:
            return int(self.times.searchsorted(when, "right")) - 1
        sides = list(zip((self._own, self._others), self._since, strict=True))
        places = reversed(range(len(self.times)))
        return next(p for p in places if any(len(self._holding(p, *side)) for side in sides))

    def rows(self, place: int) -> Indices:
        """Each asset's row of `facts` at a place, or −1. Of two rows, the later one holds."""
        own = self._holding(place, self._own, self._since[0])
        rows = np.full(self._count, -1)
        np.maximum.at(rows, self.positions[own], own)
        return rows

    def outside(self, place: int | None) -> Attributes | None:
        """The rows that are no assets, at one place or at all."""
        rows = np.arange(len(self._others))
        if place is not None:
            rows = self._holding(place, self._others, self._since[1])
        if not len(rows):
            return None
        assets, facts = Assets(len(rows), self._table.labels[self._others[rows]]), self._outside
        if place is None:
            return Attributes(assets, facts.columns, facts._groups)
        return Attributes(assets, Taken([(facts.columns, rows)]))

    @cached_property
    def _outside(self) -> Attributes:
        return Attributes.of_rows(self._table.facts, self._others)

    def _times(self, dates: pd.Index[Any], zone: tzinfo | None) -> Times:
        codes, distinct = dates.factorize(use_na_sentinel=False)
        return local_times(distinct, zone, self._argument)[codes]


class _Snapshots(Panel):
    """Each date lists all its members. A row of nothing but blanks is left out."""

    def _in_order(self, zone: tzinfo | None) -> tuple[Times, Indices]:
        times = self._times(self._table.dates, zone)
        rows = times.argsort(kind="stable")
        rows = rows[~blank_rows(self._table.facts)[rows]]
        self.times = np.unique(times[rows].view(np.int64)).view(times.dtype)
        return times, rows

    def _holding(self, place: int, rows: Indices, since: Times) -> Indices:
        time = self.times[place]
        return np.arange(since.searchsorted(time), since.searchsorted(time, "right"))

    def warnings(self) -> Iterator[RiskBudgetWarning]:
        """Warn of the first date that lists too few members."""
        for place in range(1, len(self.times)):
            before = self.rows(place - 1) >= 0
            count, kept = before.sum(), (self.rows(place)[before] >= 0).sum()
            if 2 * kept < count:
                yield RiskBudgetWarning(
                    f"The snapshot of {time_text(self.times[place])} keeps {kept:,} of the"
                    f" {count:,} members of the one before, so the rest are sold. Each date"
                    " must list all its members, not just those with news."
                )
                return


class _Spells(Panel):
    """Each row holds from its start through its end. Either may be open."""

    def _in_order(self, zone: tzinfo | None) -> tuple[Times, Indices]:
        table = self._table
        assert table.ends is not None
        starts, ends = np.full(len(table.ends), _ALWAYS), np.full(len(table.ends), _NEVER)
        for times, dates in ((starts, table.dates), (ends, table.ends)):
            times[dates.notna()] = self._times(dates.dropna(), zone)
        # A day with no time is included to its close.
        steps = np.where(ends == ends.astype("M8[D]"), 86_400 * 10**6, 1).astype("m8[us]")
        self._until = ends + steps
        if (wrong := self._until <= starts).any():
            row = wrong.argmax()
            raise InputError(
                f"{self._argument} has a spell of {table.labels[row]} that ends on"
                f" {time_text(ends[row])}, before its start on {time_text(starts[row])}."
                " Correct its dates."
            )
        self.times = np.union1d(starts, self._until[ends < _NEVER])
        return starts, starts.argsort(kind="stable")

    def _holding(self, place: int, rows: Indices, since: Times) -> Indices:
        time = self.times[place]
        return np.flatnonzero((since <= time) & (time < self._until[rows]))


def blank_rows(facts: pd.DataFrame) -> Mask:
    """The rows with no value, which make no member. A table with no columns lists only members."""
    gaps = [cells.isna().to_numpy() for _, cells in facts.items()]
    return np.asarray(np.logical_and.reduce(gaps) if gaps else np.zeros(len(facts), bool))


def first_to_differ(facts: pd.DataFrame, rows: Indices, keys: Indices) -> int | None:
    """The first of these rows whose facts are not those of an earlier one with its key."""
    texts = facts.iloc[rows].astype(str).set_axis(range(facts.shape[1]), axis=1)
    distinct = texts.set_axis(rows).assign(key=keys).drop_duplicates()
    return next(iter(distinct.index[distinct["key"].duplicated()]), None)
