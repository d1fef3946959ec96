"""Reads `factor_budgets`, `factor_signs` and `factor_importance`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from riskbudget._base.checks import as_number, is_labelled
from riskbudget._base.errors import InputError, Message, Term, named
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.factors import FactorColumns
from riskbudget._inputs.spelling import fold
from riskbudget._problem.limits.factor_barrier import FactorBarrier

FACTOR_BUDGETS, IMPORTANCE = named("factor_budgets"), named("factor_importance")
_SIGNS = named("factor_signs")

#: The arguments of `solve` that are read here.
FACTOR_ARGUMENTS = ("factor_budgets", "factor_signs", "factor_importance")


def read_factor_budgets(
    factors: FactorColumns | None,
    assets: Assets,
    signs: Floats | None,
    budgets: object,
    factor_signs: object,
    importance: object,
) -> FactorBarrier | None:
    """The barrier on the budgeted factors, or None if they have no say."""
    if budgets is None:
        if factor_signs is not None or importance is not None:
            given = _SIGNS if importance is None else IMPORTANCE
            raise InputError(Message(given, " is for ", FACTOR_BUDGETS, ". Give those too."))
        return None
    if factors is None:
        model = Term("factor_model", "a FactorModel")
        raise InputError(Message(FACTOR_BUDGETS, " need a model of factors. Give ", model, "."))
    theta = 1.0 if importance is None else as_number(importance, "factor_importance")
    if not 0.0 <= theta <= 1.0:
        raise InputError(Message(IMPORTANCE, f" must be between 0 and 1, not {theta:g}."))
    names = factors.names or [str(place) for place in range(factors.count)]
    shares = _by_place(budgets, names, FACTOR_BUDGETS)
    sides = _by_place(factor_signs, names, _SIGNS)
    for place, share in shares.items():
        if not 0.0 <= share < math.inf:
            fault = f" must be finite and 0 or more, but {names[place]} has {share:g}. To hold a"
            raise InputError(Message(FACTOR_BUDGETS, fault, " factor short, use ", _SIGNS, "."))
    for place, side in sides.items():
        if abs(side) != 1.0 or (side < 0.0 and place not in shares):
            fault = f" must be 1 or -1 for a factor with a budget, but {names[place]} has {side:g}"
            raise InputError(Message(_SIGNS, fault, "." if place in shares else " and no budget."))
    if not (places := [place for place, share in shares.items() if share > 0.0]):
        raise InputError(Message(FACTOR_BUDGETS, " are all 0. At least one must be above 0."))
    if not theta:
        return None
    turns, sizes = (np.array([each.get(p, 1.0) for p in places]) for each in (sides, shares))
    loadings = np.array([factors.exposures_at(place, assets) for place in places])
    loadings *= turns[:, None] if signs is None else np.outer(turns, signs)
    own = [names[place] for place in places]
    return FactorBarrier(
        "the factors' budgets", own, np.array(places), turns, loadings, sizes / sizes.sum(), theta
    )


def _by_place(given: Any, names: list[str], argument: Term) -> dict[int, float]:
    """The number of each factor that is named, in any case. An array has one for every factor."""
    if given is None:
        return {}
    if not is_labelled(given := as_vector(given, argument.key)):
        if np.shape(given) != (len(names),):
            fault = f" must name its factors, or have a number for each of all {len(names):,}."
            raise InputError(Message(argument, fault))
        given = dict(zip(names, given, strict=True))
    places = {fold(name): at for at, name in enumerate(names)}
    places |= {name: at for at, name in enumerate(names)}
    found: dict[int, float] = {}
    for key, value in given.items():
        if (place := places.get(str(key), places.get(fold(key)))) is None:
            hint = suggestion(key, names) or f" They are: {listing(names)}."
            raise InputError(Message(argument, f" names {key!r}, which is not a factor.{hint}"))
        if place in found:
            raise InputError(Message(argument, f" names the factor {names[place]} twice."))
        found[place] = as_number(value, f"{argument.key}[{key!r}]")
    return found
