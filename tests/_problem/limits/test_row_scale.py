"""Rows whose coefficients span many orders of magnitude."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.markets import stocks

COV, SMALL = stocks(4), np.array([100, 1000, 2000.0])


def solved(cov, *constraints):
    return rb.solve(cov, constraints=constraints, formulation="scale_free").weights


@pytest.mark.parametrize("side", [{"lower": 1400}, {"upper": 500}], ids=str)
@pytest.mark.parametrize("giant", [3e10, 3e12, -3e12, 3e15])
@pytest.mark.parametrize("unit", [1, 1e-12])
def test_the_coefficient_of_an_asset_that_is_left_out_changes_nothing(giant, side, unit):
    row = rb.Linear(unit * np.r_[giant, SMALL], **{key: unit * at for key, at in side.items()})
    weights = solved(COV, row, rb.Bounds(upper=[0, 1, 1, 1]))
    assert_allclose(weights[1:], solved(COV[1:, 1:], rb.Linear(SMALL, **side)), rtol=1e-7)


def test_a_giant_that_works_against_a_floor_is_held_next_to_nothing():
    row = np.r_[-3e12, SMALL]
    weights = solved(COV, rb.Linear(row, lower=1400))
    assert 0 < weights[0] < 1e-9
    assert row @ weights == pytest.approx(1400, abs=1e-5)


def test_a_conflict_within_the_small_coefficients_is_mended_in_their_terms():
    with pytest.raises(rb.InfeasibleError, match='2400" to 2000'):
        solved(COV, rb.Linear(np.r_[3e12, SMALL], lower=2400), rb.Bounds(upper=[0, 1, 1, 1]))


def test_giants_that_could_cancel_leave_the_row_its_usual_tolerance():
    row = np.r_[3e12, -3e12, SMALL]
    weights = solved(stocks(5), rb.Linear(row, lower=1400), rb.Bounds(upper=[0, 0, 1, 1, 1]))
    assert row @ weights == pytest.approx(1400, abs=1e-13 * 3e12)


def test_a_giant_of_fixed_weight_leaves_the_rest_to_meet_the_floor():
    row, fixed = np.r_[3e12, SMALL], rb.Bounds([0.1, 0, 0, 0], [0.1, 1, 1, 1])
    weights = solved(COV, rb.Linear(row, lower=3e11 + 1400), fixed)
    assert SMALL @ weights[1:] == pytest.approx(1400, abs=1e-13 * 3e12)
