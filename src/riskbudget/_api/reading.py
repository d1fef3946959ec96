"""From the arguments of `solve` to the problem that solvers take."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from riskbudget._api.risk_limit import completed
from riskbudget._api.risks import given_risk
from riskbudget._api.risks.given import Request
from riskbudget._api.terms import Terms, read_terms
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, named
from riskbudget._base.reductions import greatest, least
from riskbudget._base.types import Floats
from riskbudget._inputs.budgets import Budgets, read_budgets
from riskbudget._inputs.factor_budgets import FACTOR_BUDGETS, IMPORTANCE
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._inputs.statement import Statement
from riskbudget._problem.problem import Problem, rescaled
from riskbudget._problem.region import Region
from riskbudget._problem.risk_model import RiskModel

# Weights follow b/σ when correlations are high, and √b/σ when they are low.
_BUDGET_POWER = 0.75

# A given start below this share of the usual one counts as none, since the barrier is steep there.
_NEGLIGIBLE_START = 1e-12


def read_problem(
    cov: object, budgets: object = None, *, check_definite: bool | None = None, **arguments: Any
) -> tuple[Statement, Problem]:
    """Check the arguments, and put them in asset order. None of them is changed."""
    given = given_risk(cov)
    return pose(read_terms(given.assets(), given, **arguments), given, budgets, check_definite)


def pose(
    terms: Terms, cov: object, budgets: object, check_definite: bool | None
) -> tuple[Statement, Problem]:
    """The problem that these terms make with the risk and the budgets, which are checked here."""
    assets, region, given = terms.assets, terms.region, given_risk(cov)
    if region.barrier is not None and region.barrier.importance == 1.0 and budgets is not None:
        raise InputError(
            Message(
                *(named("budgets"), " have no say beside ", FACTOR_BUDGETS, " while ", IMPORTANCE),
                " is 1, as it is by default. Give it a value such as 0.5, or leave them out.",
            )
        )
    stated = read_budgets(budgets, assets, terms.attributes)
    shares, groups = stated.shares, None if stated.groups is None else stated.groups.codes
    # Where nothing at all may be held, the diagnosis of the limits has more to say.
    if least(region.upper) <= 0.0 < greatest(region.upper):
        shares = rescaled(shares, groups, region.upper > 0.0)
    first = partial(first_iterate, terms.start, shares, region)
    request = Request(assets, terms.signs, terms.returns, terms.c, first, check_definite)
    risk, returns, start, warnings = given.read(request)
    if terms.shapes:
        history = given.value if isinstance(given.value, Scenarios) else terms.history
        shapes = [completed(shape, risk, history, assets) for shape in terms.shapes]
        terms = terms if shapes == terms.shapes else terms.under(shapes)
    statement, region = statement_of(terms, stated, shares, risk, warnings), terms.region
    if region.barrier is not None:
        shares = (1.0 - region.barrier.importance) * shares
    is_warm = terms.start is not None
    return statement, Problem(risk, shares, returns, terms.c, region, start, is_warm, groups)


def statement_of(
    terms: Terms,
    stated: Budgets,
    shares: Floats,
    risk: RiskModel,
    warnings: tuple[RiskBudgetWarning, ...],
) -> Statement:
    """The statement, given the shares that are solved for and the warnings about the risk."""
    for shape in terms.shapes:
        warnings += tuple(shape.risk_warnings(risk))
    warnings = (*terms.warnings, *stated.unheld_groups(shares), *warnings)
    table = terms.attributes and terms.attributes.for_results()
    return Statement(
        terms.assets, table, risk.signs, terms.shapes, warnings, terms.benchmark, stated.groups
    )


def first_iterate(
    start: Floats | None, budgets: Floats, region: Region, volatilities: Floats
) -> Floats:
    """The weights to start from. A stack has a row of volatilities for each of its matrices."""
    x = budgets**_BUDGET_POWER / volatilities
    x /= np.add.reduce(x, axis=-1, keepdims=True)
    if start is not None and greatest(start) > 0.0:
        given = start / start.sum()
        x = np.where((given > _NEGLIGIBLE_START * x) | (budgets == 0.0), given, x)
    return np.maximum(np.minimum(x, region.upper), region.lower)
