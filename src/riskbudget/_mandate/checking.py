"""Holdings against a mandate's limits and budgets, in the terms in which `solve` keeps them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from riskbudget._base.errors import InputError
from riskbudget._base.reporting import issue
from riskbudget._inputs.statement import Statement
from riskbudget._mandate.account import holdings_of
from riskbudget._mandate.inputs import Inputs
from riskbudget._mandate.settings import Command, Settings
from riskbudget._mandate.today import Today
from riskbudget._results.check import Check
from riskbudget._results.records import Limit


def check(settings: Settings) -> Check:
    inputs = Inputs(settings)
    today = Today.of(inputs)
    policy, present = today.policy(), today.risk.present
    current = holdings_of(today, "A check is of")
    assert current is not None
    statement, problem = policy.pose(today.risk, today.attributes)
    issue(*statement.warnings)

    holdings = today.universe.as_holdings(current, present)
    if not holdings.weights[present].any():
        raise InputError("The holdings have no weight in any asset that may be held at this date.")
    found = policy.check(statement, problem, holdings.among(present))
    strays = _out_of_place(statement, current / (found._leverage or 1.0))
    portfolio = replace(today.stated(found.portfolio), record=inputs.record(Command.CHECK))
    return replace(found, limits=(*found.limits, *strays), portfolio=portfolio)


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
