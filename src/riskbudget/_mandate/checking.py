"""Holdings against a mandate's limits and budgets, in the terms in which `solve` keeps them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from riskbudget._api.comparisons.decompose import portfolio_of
from riskbudget._api.reading import pose
from riskbudget._base.errors import InputError
from riskbudget._base.reporting import issue
from riskbudget._inputs.statement import Statement
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings import Command, Settings
from riskbudget._mandate.today import Today
from riskbudget._results.check import Check
from riskbudget._results.limits import limits_held
from riskbudget._results.records import Limit


def check(settings: Settings) -> Check:
    inputs = Inputs(settings)
    today = Today.of(inputs)
    policy, present = today.policy(), today.risk.present
    current = today.holdings("A check is of")
    assert current is not None
    terms, budgets = policy.terms(today.risk, today.attributes)
    check_definite = settings.cov is not None or None
    statement, problem = pose(terms, today.risk.cov, budgets, check_definite)
    issue(*statement.warnings)

    holdings = today.universe.as_holdings(current, present)
    if not (weights := holdings.weights[present]).any():
        raise InputError("The holdings have no weight in any asset that may be held at this date.")
    leverage = None if policy.target is None else holdings.gross_exposure
    limits = [
        *limits_held(statement, problem, weights / (leverage or 1.0)),
        *_out_of_place(statement, current / (leverage or 1.0)),
    ]
    if policy.target is not None and (cap := policy.target.max_leverage) < math.inf:
        limits.append(Limit(f"leverage <= {cap:g}", holdings.gross_exposure, 0.0, cap, 0.0, False))
    held = portfolio_of(statement, problem, statement.signs * weights, "given", problem.budgets)
    portfolio = replace(today.stated(held), record=inputs.record(Command.CHECK))
    return Check(limits=tuple(limits), portfolio=portfolio, _leverage=leverage)


def _out_of_place(statement: Statement, current: pd.Series[float]) -> Iterator[Limit]:
    """A limit for each holding that no solve gives: on the wrong side, or of an absent asset."""
    signs = pd.Series(statement.signs, statement.assets.index()).reindex(current.index)
    for label, weight in current[(current != 0.0) & (np.sign(current) != signs)].items():
        if signs[label] > 0.0:
            yield Limit(f"long only [{label}]", weight, 0.0, math.inf, 0.0)
        elif signs[label] < 0.0:
            yield Limit(f"short only [{label}]", weight, -math.inf, 0.0, 0.0)
        else:
            yield Limit(f"outside the universe [{label}]", weight, 0.0, 0.0, 0.0)
