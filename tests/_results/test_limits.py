"""The limits at holdings that no solve has produced."""

from dataclasses import astuple
from math import inf

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget._api.reading import read_problem
from riskbudget._results.limits import limits_held

NAMES = ["SPY", "SHY", "GLD"]
COV = pd.DataFrame(np.diag([0.04, 0.01, 0.09]), NAMES, NAMES)
HELD = np.array([0.7, 0.4, -0.1])
SIDES = pytest.mark.parametrize("signs", [None, [1, -1, 1], [1, 1, -1]], ids=str)


def measured(constraints, signs=None, risk=COV):
    limits = limits_held(*read_problem(risk, constraints=constraints, signs=signs), HELD)
    assert not any(limit.binding for limit in limits)
    return [pytest.approx(astuple(limit)[:4]) for limit in limits]


@SIDES
def test_each_kind_is_measured_in_signed_weights_whichever_side_they_are_on(signs):
    constraints = [
        rb.Linear([200, 0, 100], 50, 100, name="beta"),
        rb.Turnover({"SPY": 0.5, "SHY": 0.3, "OLD": 0.2}, 0.1),
        rb.Distance([0.4, 0.4, 0.3], 0.2, name="near"),
        rb.TrackingError([0.5, 0.4, 0.0], 0.03),
        rb.ConvexSet(lambda v: v.clip(-1, 0.6), name="capped"),
    ]
    assert measured(constraints, signs) == [
        ("beta", 130, 50, 100),
        ("turnover <= 10%", 0.6, 0, 0.1),
        ("near", 0.5, 0, 0.2),
        ("tracking error <= 3%", 0.05, 0, 0.03),
        ("capped", 0.1, 0, 0),
    ]


@SIDES
def test_a_rule_on_each_asset_gives_a_limit_for_each(signs):
    assert measured("each asset <= 50%", signs) == [
        (f"each asset <= 50% [{name}]", weight, -inf, 0.5)
        for name, weight in zip(NAMES, HELD, strict=True)
    ]


def test_bounds_give_a_limit_only_where_an_asset_has_one():
    bounds = rb.Bounds({"GLD": -0.3}, {"GLD": -0.2, "SHY": 0.5})
    assert measured(bounds, [1, 1, -1]) == [
        ("bounds [SHY]", 0.4, -inf, 0.5),
        ("bounds [GLD]", -0.1, -0.3, -0.2),
    ]
    assert measured(rb.Bounds()) == []


def test_limits_are_measured_under_scenarios_too():
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (40, 3)), columns=NAMES)
    limits = measured("SPY + GLD <= 50%", risk=rb.Scenarios(returns))
    assert limits == [("SPY + GLD <= 50%", 0.6, -inf, 0.5)]
