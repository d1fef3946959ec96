"""Shapes that are cut to the assets present, or restated for one period."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.shapes import read_shapes
from tests.support.markets import stocks

PRESENT = np.array([True, False, True, True, False, True])
COV = stocks(6)[np.ix_(PRESENT, PRESENT)]
HELD = np.array([0.3, 0.05, 0.1, 0.15, 0.1, 0.3])
ROWS = np.array([[1.0, 9, 2, 0, 0, 0], [0, 1, 0, 0, 1, 0], [0, 1e12, 0, -3, 0, 0]])
SIDES = [0.3, -1, -0.4], [0.5, 1, 0.4]


def capped(v):
    return v.clip(-0.27, 0.27)


#: A constraint on all the assets, and what it comes to on those present.
CUTS = {
    "bounds": (rb.Bounds(upper=HELD + 0.06), rb.Bounds(upper=HELD[PRESENT] + 0.06)),
    "rows": (rb.Linear(ROWS, *SIDES), rb.Linear(ROWS[:, PRESENT], *SIDES)),
    "distance": (rb.Distance(HELD, 0.7, 1), rb.Distance(HELD[PRESENT], 0.7, 1)),
    "tracking": (rb.TrackingError(HELD, 0.09), rb.TrackingError(HELD[PRESENT], 0.09)),
    "set": (rb.ConvexSet(capped), rb.ConvexSet(capped)),
    "rule": ("asset 0 + asset 1 + asset 5 <= 30%", rb.Linear([1, 0, 0, 1], upper=0.3)),
    "risk rule": ("tracking error <= 9%", rb.TrackingError(HELD[PRESENT], 0.09)),
}


def solve(constraints, signs=None, cov=COV):
    return rb.solve(cov, constraints=constraints, signs=signs, formulation="scale_free", tol=1e-10)


@pytest.mark.parametrize("signs", [np.ones(6), np.array([1.0, 1, 1, -1, 1, 1])], ids=str)
@pytest.mark.parametrize("kind", CUTS)
def test_a_cut_shape_is_the_limit_as_stated_for_the_assets_present(kind, signs):
    whole, part = CUTS[kind]
    shapes = read_shapes(whole, Assets(6), None, signs, HELD, present=PRESENT)
    cut, expected = solve(shapes, signs[PRESENT]), solve(part, signs[PRESENT])
    assert_allclose(cut.weights, expected.weights, atol=1e-8)
    for limit, same in zip(cut.limits, expected.limits, strict=True):
        assert (limit.value, limit.multiplier) == pytest.approx((same.value, same.multiplier))


def test_turnover_counts_absent_holdings_as_sold():
    result = solve(read_shapes(rb.Turnover(HELD, 0.32), Assets(6), None, None, present=PRESENT))
    assert np.abs(result.weights - HELD[PRESENT]).sum() == pytest.approx(0.32 - 0.15)
    assert result.limits[0].value == pytest.approx(0.32)


def test_only_a_limit_on_risk_changes_with_the_period_and_is_still_reported_as_yearly():
    constraints = [rb.TrackingError([0.4, 0.1, 0.1, 0.4], 0.02), rb.Linear([0, 1, 0, 0], upper=0.1)]
    shapes = read_shapes(constraints, Assets(4), None, None)
    assert [shape.limits_risk for shape in shapes] == [True, False]
    monthly = solve([shape.per_period(12) for shape in shapes], cov=COV / 12)
    assert_allclose(monthly.weights, solve(constraints).weights, atol=1e-8)
    assert [limit.value for limit in monthly.limits] == pytest.approx([0.02, 0.1])
