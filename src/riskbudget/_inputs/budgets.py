"""Budgets by asset, by group or from a numeric column, as one number an asset."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from riskbudget._base.checks import as_number, is_labelled
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, message_of, named
from riskbudget._base.reductions import filled, greatest, least
from riskbudget._base.text import listing
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import ATTRIBUTES, Attributes, Groups, numeric_column
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.alternatives import SIGNS_ADVICE
from riskbudget._inputs.rules.names import ASSET, Meaning, Names
from riskbudget._inputs.spelling import fold

if TYPE_CHECKING:
    import pandas as pd

_BUDGETS = named("budgets")


@dataclass(eq=False, slots=True)
class Budgets:
    """Budgets that have been checked, in asset order.

    Attributes:
        shares: Each asset's share of the risk. They total 1.
        groups: The group whose budget each asset shares, where budgets are by group. An asset that
            is named beside groups is a group of its own.
        totals: The share that was asked for each of those groups, even one with no asset present.
    """

    shares: Floats
    groups: Groups | None = None
    totals: Floats | None = None

    def unheld_groups(self, shares: Floats) -> list[RiskBudgetWarning]:
        """Warn of groups that have a budget, but no part in the shares that are solved for."""
        if self.groups is None or self.totals is None:
            return []
        held = np.bincount(self.groups.codes, shares, len(self.totals))
        if not (lost := np.flatnonzero((self.totals > 0.0) & (held == 0.0))).size:
            return []
        message = (
            f"Nothing of {listing(self.groups.names[k] for k in lost)} can be held, so"
            f" {self.totals[lost].sum():.1%} of the budgets goes to the other groups."
        )
        return [RiskBudgetWarning(message, cause="left_out")]


def read_budgets(
    budgets: object, assets: Assets, attributes: Attributes | None, present: Mask | None = None
) -> Budgets:
    """Check the budgets, and rescale them. Those that have been read are kept as they are.

    With `present`, the budgets are stated for all the assets, and the result covers those present.
    """
    if budgets is None:
        count = assets.count if present is None else int(np.count_nonzero(present))
        return Budgets(filled(count, 1.0 / count))
    if isinstance(budgets, Budgets):
        return budgets
    if (column := grouped_by(budgets, attributes)) is not None:
        return _each_group(column, assets, attributes, present)
    if names_a_column(budgets, attributes):
        vector = numeric_column(budgets, attributes, "budgets", present)
    else:
        budgets = as_vector(budgets, "budgets")
        if attributes is not None and is_labelled(budgets) and not _by_asset(budgets, assets):
            return _by_group(budgets, assets, attributes, present)
        vector = assets.vector(budgets, "budgets")
    if present is not None:
        vector, assets = vector[present], assets.among(present.nonzero()[0])
    if least(vector) < 0.0:
        first = int(vector.argmin())
        fault = f" must not be negative, but {assets.name(first)} has {vector[first]:g}."
        raise InputError(Message(_BUDGETS, fault, SIGNS_ADVICE))
    return Budgets(_as_shares(vector))


def grouped_by(budgets: object, attributes: Attributes | None) -> str | None:
    """The column of a text such as "each sector", unless that is itself the name of a column."""
    if not isinstance(budgets, str) or (attributes is not None and attributes.find(budgets)):
        return None
    match = re.fullmatch(r"(?i)\s*each\s+(.+)", budgets)
    return None if match is None else match[1].strip(" '\"")


def _each_group(
    name: str, assets: Assets, attributes: Attributes | None, present: Mask | None
) -> Budgets:
    """The same budget for each group that has an asset present, shared equally among those."""
    if fold(name) == ASSET:
        return read_budgets(None, assets, attributes, present)
    if attributes is None:
        raise InputError(Message(_BUDGETS, f" of 'each {name}' need ", ATTRIBUTES, "."))
    groups = attributes.groups(column := attributes.column(name))
    present = np.ones(assets.count, dtype=bool) if present is None else present
    if (blank := np.flatnonzero(present & (groups.codes < 0))).size:
        raise InputError(f"{column!r} is blank for {assets.names(blank)}. Give each asset a group.")
    used, codes, sizes = np.unique(groups.codes[present], return_inverse=True, return_counts=True)
    totals = filled(len(used), 1.0 / len(used))
    names = tuple(groups.names[code] for code in used)
    return Budgets((totals / sizes)[codes], Groups(names, codes), totals)


def _as_shares(budgets: Floats) -> Floats:
    if not (largest := greatest(budgets)):
        raise InputError(Message(_BUDGETS, " are all 0. At least one must be above 0."))
    # In two steps, as their total may overflow.
    shares = budgets / largest
    shares /= shares.sum()
    return shares


def _by_group(
    budgets: pd.Series[Any] | Mapping[Any, object],
    assets: Assets,
    attributes: Attributes,
    present: Mask | None,
) -> Budgets:
    """A group's budget is shared equally among its assets that are present."""
    present = np.ones(assets.count, dtype=bool) if present is None else present
    keys = [str(key) for key, _ in budgets.items()]
    meanings = _meanings(keys, Names(assets, attributes))
    totals, owner = np.zeros(len(keys)), np.full(assets.count, -1, np.intp)
    for place, (meaning, (_, value)) in enumerate(zip(meanings, budgets.items(), strict=True)):
        key, members = keys[place], meaning.members
        if members is None:
            raise InputError(
                f"budgets names {key!r}, a numeric column. Name assets or groups, or pass"
                " the column's name alone."
            )
        budget = as_number(value, f"The budget of {key!r}")
        if not 0.0 <= budget < math.inf:
            raise InputError(f"The budget of {key!r} must be finite and 0 or more, not {budget}.")
        if (other := owner[members].max(initial=-1)) >= 0:
            shared = assets.names(members[owner[members] == other])
            raise InputError(
                f"budgets names both {keys[other]!r} and {key!r}, which overlap in {shared}."
                " Give each asset one budget."
            )
        owner[members], totals[place] = place, budget
    if (uncovered := np.flatnonzero(present & (owner < 0))).size:
        raise InputError(
            f"budgets has no value for {assets.names(uncovered)}."
            " Add them or their groups; a budget may be 0."
        )
    codes = owner[present]
    shares = _as_shares(totals[codes] / np.bincount(codes)[codes])
    if all(meaning.source == ASSET for meaning in meanings):
        return Budgets(shares)
    return Budgets(shares, Groups(tuple(keys), codes), _as_shares(totals))


def names_a_column(value: object, attributes: Attributes | None) -> TypeGuard[str]:
    """Whether an argument is the name of a column. Other text is one number for all the assets."""
    if not isinstance(value, str):
        return False
    try:
        float(value)
    except ValueError:
        return True
    return attributes is not None and attributes.find(value) is not None


def _by_asset(budgets: pd.Series[Any] | Mapping[Any, object], assets: Assets) -> bool:
    if len(budgets) != assets.count:
        return False
    labels = range(assets.count) if assets.labels is None else assets.labels.tolist()
    return set(budgets.keys()) == set(labels)


def _meanings(keys: list[str], names: Names) -> list[Meaning]:
    """What each key stands for. The one column that holds every key settles which is meant."""
    options = [{found.source: found for found in names.meanings(key)} for key in keys]
    sources = set.intersection(*map(set, options)) if options else set()
    if len(sources) == 1 and (source := sources.pop()) in names.attributes.columns:
        return [option[source] for option in options]
    try:
        return [names.meaning(key) for key in keys]
    except InputError as error:
        raise InputError(Message("budgets: ", message_of(error))) from None
