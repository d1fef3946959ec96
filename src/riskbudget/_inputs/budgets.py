"""Budgets by asset, by group or from a numeric column, as one number an asset."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from riskbudget._base.checks import as_number, is_labelled
from riskbudget._base.errors import InputError, Message, message_of
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes, numeric_column
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import Meaning, Names

if TYPE_CHECKING:
    import pandas as pd


def budget_vector(
    budgets: object, assets: Assets, attributes: Attributes | None, present: Mask | None = None
) -> Floats:
    """Each asset's budget, not rescaled. A group's budget is shared equally among its assets.

    With `present`, the budgets are those of the assets present, which share their group's.
    """
    if names_a_column(budgets, attributes):
        vector = numeric_column(budgets, attributes, "budgets", present)
        return vector if present is None else vector[present]
    budgets = as_vector(budgets, "budgets")
    if attributes is None or not is_labelled(budgets) or _by_asset(budgets, assets):
        vector = assets.vector(budgets, "budgets")
        return vector if present is None else vector[present]
    present = np.ones(assets.count, dtype=bool) if present is None else present
    keys = [str(key) for key, _ in budgets.items()]
    meanings = _meanings(keys, Names(assets, attributes))
    vector = np.zeros(assets.count)
    owner = np.full(assets.count, -1)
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
        owner[members] = place
        vector[members] = budget / max(present[members].sum(), 1)
    if (uncovered := np.flatnonzero(present & (owner < 0))).size:
        raise InputError(
            f"budgets has no value for {assets.names(uncovered)}."
            " Add them or their groups; a budget may be 0."
        )
    return vector[present]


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
