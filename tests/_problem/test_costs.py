"""Trading costs in the objective."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import random_case, with_costs
from tests.support.judges import Conic, fault
from tests.support.markets import stocks
from tests.support.scenarios import random_scenario_case
from tests.support.stress import RIGHT, drawn, outcome

NAMES = ["A", "B", "C"]
COV = pd.DataFrame(np.diag([0.04, 0.01, 0.01]), NAMES, NAMES)


@pytest.mark.parametrize("draw", [random_case, random_scenario_case])
@pytest.mark.parametrize("seed", range(12))
def test_weights_match_a_conic_solver(seed, draw):
    sizes = {"count": 60} if draw is random_scenario_case else {"trackings": seed % 2}
    case = with_costs(draw(seed, gentle=True, least_assets=4, most_assets=12, **sizes), seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RiskBudgetWarning)
        result = case.solve()
    assert fault(case, result) is None
    expected = Conic(case, trusting=True).at(result.lam, result.formulation == "scale_free")
    assert_allclose(result.weights, expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(0, 120, 3))
def test_a_random_mandate_with_costs_is_solved_or_refused_with_cause(seed):
    assert outcome(drawn(seed, most=150)) in RIGHT


def test_holdings_within_their_bands_are_not_traded_at_all():
    held = np.array([0.205, 0.39, 0.405])
    result = rb.solve(COV, costs=rb.Costs(held, 10))
    assert (result.weights == held).all()
    assert result.trading_cost == 0


def test_the_cost_counts_short_positions_and_holdings_that_have_left():
    held, points = {"A": 0.5, "B": -0.3, "Gone": 0.2, "Cash": 0.6}, {"A": 5, "B": 20, "C": 10}
    result = rb.solve(COV, signs={"B": -1}, costs=rb.Costs(held, points, aversion=0))
    assert_allclose(result.weights, [0.2, -0.4, 0.4])
    assert result.trading_cost == pytest.approx((0.3 * 5 + 0.1 * 20 + 0.4 * 10 + 0.2 * 20) / 1e4)


def test_costs_may_be_a_column_and_go_with_a_convex_set():
    held, points = np.full(12, 1 / 12), np.linspace(5, 50, 12)
    capped = rb.solve(stocks(12), constraints=rb.Bounds(upper=0.1), costs=rb.Costs(held, points))
    result = rb.solve(
        stocks(12),
        constraints=rb.ConvexSet(lambda x: np.minimum(x, 0.1)),
        attributes={"spread": points},
        costs=rb.Costs(held, "spread"),
    )
    assert_allclose(result.weights, capped.weights, atol=1e-7)


def test_under_a_target_holdings_are_weighed_without_their_leverage():
    held = 2 * np.array([0.205, 0.39, 0.405])
    result = rb.solve(COV, costs=rb.Costs(held, 10), target_volatility=0.2)
    assert_allclose(result.weights / result.weights.sum(), held / 2)
    assert result.trading_cost == pytest.approx(1e-3 * abs(result.weights.sum() - 2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"costs": 10}, "must be an rb.Costs"),
        ({"costs": rb.Costs(1 / 3, [1, -1, 1])}, "not -1 for B"),
        ({"costs": rb.Costs(1 / 3, {"A": 1, "B": 1})}, "no value for C"),
        ({"costs": rb.Costs(1 / 3, 1, aversion=-1)}, "aversion must be finite and at least 0"),
        ({"costs": rb.Costs(1 / 3, 1), "method": "admm_ccd"}, "takes no costs"),
    ],
)
def test_malformed_costs_are_refused(arguments, words):
    with pytest.raises(rb.InputError, match=words):
        rb.solve(COV, **arguments)
