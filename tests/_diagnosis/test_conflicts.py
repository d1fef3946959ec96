"""Limits that cannot hold: which are named, and whether the advice works."""

import re
import time

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import riskbudget as rb
from tests.support.markets import groups, stocks

NAMES = list("ABCDEFGHIJ")
COV = pd.DataFrame(stocks(10), NAMES, NAMES)
ENERGY = {"A": 1, "B": 1}


def refusal(constraints, cov=COV, **arguments):
    with pytest.raises(rb.InfeasibleError) as caught:
        rb.solve(cov, constraints=constraints, **arguments)
    return caught.value


def advice(error, name):
    """The figure to which the message says to move the named limit."""
    figure, percent = re.search(rf'"{re.escape(name)}" to ([-+.e\d]+)(%?)', str(error)).groups()
    return float(figure) / (100 if percent else 1)


def solves(constraints):
    return rb.solve(COV, constraints=constraints, formulation="scale_free").residual <= 1e-8


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
@pytest.mark.parametrize(
    ("bounds", "name"),
    [
        (rb.Bounds(upper=0.08), "at most 8% in each asset"),
        (rb.Bounds(lower=0.11), "at least 11% in each asset"),
    ],
)
def test_bounds_that_miss_the_total_are_named(bounds, name, method):
    error = refusal(bounds, method=method)
    assert error.conflict == (name,)
    assert advice(error, name) == pytest.approx(0.1)
    assert error.least_turnover is None


@pytest.mark.parametrize("formulation", ["auto", "absolute", "scale_free"])
@pytest.mark.parametrize("method", ["auto", "admm_ccd", "admm_qp"])
def test_only_the_limits_in_conflict_are_named_and_each_mend_solves(method, formulation):
    def limits(floor=0.3, cap=0.12):
        return [
            rb.Linear(groups(10, 2), 0.2, 0.8, name="bystander"),
            rb.Linear(ENERGY, lower=floor, name="Energy"),
            rb.Bounds(0.01, cap),
            rb.Turnover(0.1, 1.5),
        ]

    error = refusal(limits(), method=method, formulation=formulation)
    assert error.conflict == ("Energy >= 30%", "at most 12% in each asset")
    floor, cap = (advice(error, name) for name in error.conflict)
    assert (floor, cap) == pytest.approx((0.24, 0.15))
    assert solves(limits(floor=floor))
    assert solves(limits(cap=cap))


def test_the_least_turnover_that_reaches_the_limits_is_given():
    # Energy must go from 20% to a third, and what is bought must first be sold.
    floor = rb.Linear(ENERGY, lower=1 / 3)
    error = refusal([floor, rb.Turnover(0.1, 0.1)])
    assert error.least_turnover == pytest.approx(2 * (1 / 3 - 0.2))
    assert solves([floor, rb.Turnover(0.1, error.least_turnover)])
    assert solves([floor, rb.Turnover(0.1, advice(error, "turnover <= 10%"))])
    assert refusal([floor, rb.Turnover(0.1, error.least_turnover - 1e-6)]).conflict


def test_a_distance_that_cannot_reach_the_limits_is_mended():
    floor = rb.Linear(ENERGY, lower=0.4)
    error = refusal([floor, rb.Distance(0.1, 0.05, name="tracking")])
    # The nearest portfolio adds 10% to each of two assets, and takes 2.5% from each of eight.
    assert advice(error, "tracking") == pytest.approx(np.sqrt(0.025), rel=1e-4)
    assert solves([floor, rb.Distance(0.1, advice(error, "tracking"))])


def test_a_convex_set_in_conflict_is_named():
    small = rb.ConvexSet(lambda v: v.clip(0, 0.12), name="small positions")
    error = refusal([small, rb.Linear(ENERGY, lower=0.3, name="Energy")])
    assert error.conflict == ("small positions", "Energy")


def test_a_second_conflict_is_announced():
    error = refusal([rb.Linear(ENERGY, lower=1.1), rb.Linear({"C": 1, "D": 1}, upper=-0.1)])
    assert len(error.conflict) == 1
    assert "Other limits conflict too" in str(error)


def test_an_empty_group_cannot_meet_a_floor():
    assert refusal(rb.Linear(np.zeros(10), 0.05, name="Mining")).conflict == ("Mining >= 5%",)


def test_a_conflict_among_thousands_of_assets_is_found():
    floors = np.where(np.arange(10) == 4, 0.16, 0.05)
    limits = [rb.Bounds(upper=0.0005), rb.Linear(groups(3000, 10), floors, name=NAMES)]
    error = refusal(limits, stocks(3000))
    assert error.conflict == ("at most 0.05% in each asset", "E >= 16%")
    assert advice(error, "E >= 16%") == pytest.approx(0.15)


def test_a_given_lambda_blames_no_limit_for_the_total():
    limits = [rb.Bounds(upper=0.05), rb.Linear(ENERGY, lower=0.3)]
    with pytest.raises(rb.InfeasibleError, match='each asset" to 15%') as caught:
        rb.solve(COV, constraints=limits, lam=0.05)
    assert len(caught.value.conflict) == 2


def test_bounds_on_shorts_are_told_as_the_user_signed_them():
    limits = [rb.Bounds({"A": -0.1, "B": -0.1}), rb.Linear(ENERGY, upper=-0.3)]
    with pytest.raises(rb.InfeasibleError, match='"at least -10% in each of A, B" to -15%'):
        rb.solve(COV, signs={"A": -1, "B": -1}, constraints=limits)


def test_a_miss_too_small_to_see_in_the_figures_is_stated():
    with pytest.raises(rb.InfeasibleError, match=r"miss by only 1\.0e-08"):
        rb.solve(COV, constraints=rb.Bounds(upper=0.1 - 1e-8))


@pytest.mark.parametrize("function", [lambda v: v / 2, lambda v: v + 1])
def test_a_function_that_is_no_projection_is_named(function):
    with pytest.raises(rb.InputError, match="not a projection"):
        rb.solve(COV, constraints=rb.ConvexSet(function))


def test_an_asset_that_a_convex_set_holds_at_zero_is_left_out():
    with pytest.warns(rb.RiskBudgetWarning, match="no room for A"):
        result = rb.solve(COV, constraints=rb.ConvexSet(lambda v: v * (np.arange(10) > 0)))
    np.testing.assert_allclose(result.weights[1:], rb.solve(COV.iloc[1:, 1:]).weights, rtol=1e-6)


@pytest.mark.parametrize(
    "limits",
    [
        [rb.Linear(ENERGY, lower=1e308)],
        [rb.Bounds(lower=1e300)],
        [rb.Bounds(upper=0.05), rb.Turnover(0.1, 1.7e308), rb.Linear(ENERGY, -1.7e308, 1.7e308)],
    ],
    ids=["row", "bounds", "no limits"],
)
def test_figures_near_the_largest_float_are_diagnosed(limits):
    assert len(refusal(limits).conflict) == 1


def test_each_linear_programme_gets_only_the_time_that_is_left(monkeypatch):
    clock, allowed, linprog = [0.0], [], optimize.linprog

    def slow(*arguments, options, **rest):
        allowed.append(options["time_limit"])
        clock[0] += 4
        return linprog(*arguments, options=options, **rest)

    monkeypatch.setattr(optimize, "linprog", slow)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    limits = [rb.Bounds(upper=0.12), rb.Linear(ENERGY, lower=0.3)]
    with pytest.raises(rb.ConvergenceError, match="time_limit=10"):
        rb.solve(COV, constraints=limits, options=rb.Options(time_limit=10))
    assert allowed == [10, 6, 2]


@pytest.mark.parametrize(("rule", "figure"), [("beta <= 0.3", "0.5"), ("0.5 * A <= 10%", "25%")])
def test_the_advice_is_in_the_units_of_the_rule(rule, figure):
    attributes = pd.DataFrame({"beta": [1, 1, *8 * [0]]}, NAMES)
    with pytest.raises(rb.InfeasibleError) as caught:
        rb.solve(COV, attributes=attributes, constraints=[rule, "A >= 50%"])
    assert re.search(rf"{re.escape(rule)}.* {re.escape(figure)}(?![\d%])", str(caught.value))


def test_hundreds_of_caps_that_cannot_total_one_take_few_programmes(monkeypatch):
    solved, linprog = [], optimize.linprog
    monkeypatch.setattr(optimize, "linprog", lambda *a, **k: solved.append(1) or linprog(*a, **k))
    caps = rb.Linear(groups(600, 200), upper=0.0045)
    error = refusal([caps, rb.Bounds(upper=0.1)], stocks(600))
    assert error.conflict == tuple(f"row {row} <= 0.45%" for row in range(200))
    assert "... 190 more ..." in str(error)
    assert str(error).endswith("loosen each of those 200 sums by 0.05%")
    assert len(solved) <= 20


@pytest.mark.parametrize(
    ("subject", "width", "needed"),
    [
        ("Tech", "5%", "10%"),
        ("Energy", "500bp", "10%"),
        ("each sector", "5%", "10%"),
        ("each asset", "1%", "10%"),
        ("duration", "0.1", "0.6"),
    ],
)
def test_a_band_is_mended_by_widening_it(subject, width, needed):
    # The turnover lets the first weight reach 40%, which is 10% short of the benchmark's.
    facts = pd.DataFrame({"sector": ["Tech", "Energy"], "size": [50, 50], "duration": [2, 8]})
    given = {"cov": np.eye(2), "attributes": facts, "formulation": "scale_free"}
    rule, turnover = f"{subject} within {width} of size", rb.Turnover([0.35, 0.65], 0.1)
    message = str(refusal([rule, turnover], **given))
    assert message.count(f'widen "{rule}" to {needed}') == message.count(f'"{subject}') == 1
    mended = rb.solve(constraints=[rule.replace(width, needed), turnover], **given)
    assert mended.weights[0] == pytest.approx(0.4)
