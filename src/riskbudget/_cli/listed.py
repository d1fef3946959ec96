"""The assets that a mandate speaks of, their attributes, and which are members at a date."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
import pandas as pd

from riskbudget._base.errors import InputError
from riskbudget._base.text import counted, listing
from riskbudget._cli.console import note, warn
from riskbudget._inputs.dates import time_text
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import FactorColumns
from riskbudget._inputs.rules.names import Names
from riskbudget._inputs.snapshots import Snapshots


@dataclass(frozen=True, eq=False)
class Listed:
    """Those of the prices, the covariance or the model. On a given date, some may be absent.

    Attributes:
        dropped: The assets that `--min-history` took out of the whole history.
        attributes: All the rows of their file, by asset, or by date and asset.
        factors: Those of a factor model, which rules may name.
        time: When the snapshot in use is wanted for. None takes the latest.
    """

    assets: pd.Index[str]
    dropped: list[str]
    attributes: pd.DataFrame | None
    snapshots: Snapshots
    factors: FactorColumns | None
    time: np.datetime64 | None = None

    @classmethod
    def of(
        cls,
        assets: pd.Index[str],
        dropped: list[str],
        attributes: pd.DataFrame | None,
        cov: object = None,
    ) -> Self:
        snapshots = Snapshots(attributes, Assets(len(assets), assets))
        factors = FactorColumns(cov) if isinstance(cov, FactorModel) else None
        return cls(assets, dropped, attributes, snapshots, factors)

    @property
    def known(self) -> list[str]:
        """The names that other files may use."""
        return [*self.assets, *self.dropped]

    @property
    def is_dated(self) -> bool:
        return self.snapshots.first is not None

    @property
    def members(self) -> pd.Index[str]:
        return self.assets[self.snapshots.at(self.time).members]

    @property
    def rows(self) -> pd.DataFrame | None:
        """The snapshot's attributes by asset, with any rows that are outside the universe."""
        if self.attributes is None or (taken := self.snapshots.taken(self.time)) is None:
            return self.attributes
        return cast("pd.DataFrame", self.attributes.xs(pd.Timestamp(taken)))

    def names(self) -> Names:
        """They include the groups of every date."""
        attributes = self.snapshots.at(self.time).attributes
        return Names(Assets(len(self.assets), self.assets), attributes, model=self.factors)

    def at(self, time: np.datetime64 | None) -> Self:
        """With the snapshot of that time in use, once the user has been told which it is."""
        if (taken := self.snapshots.taken(time)) is None:
            return self
        for doubt in self.snapshots.part_lists():
            warn(str(doubt))
        chosen = replace(self, time=time)
        which = f"snapshot of {time_text(taken)}"
        if not len(members := chosen.members):
            raise InputError(f"The {which} in --attributes has no asset whose risk is known.")
        why = "the latest (--as-of)" if time is None else f"the latest by {time_text(time)}"
        note(f"Using the {which}, {why}: {counted(len(members), 'member')}.")
        if len(others := self.assets.difference(members, sort=False)):
            note(f"Left out {len(others):,} not in that snapshot: {listing(others)}.")
        return chosen
