import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb

NAMES = ["A", "B", "C", "D"]
COV = np.array([[25, 20, -10, 10], [20, 64, 60, 10], [-10, 60, 324, 10], [10, 10, 10, 196]]) / 1e4
INDEX = np.array([0.1, 0.2, 0.7, 0.0])


def assert_set_against(portfolio, benchmark):
    active = np.asarray(portfolio.weights) - benchmark
    assert_allclose(portfolio.active_weights, active, atol=1e-15)
    assert portfolio.tracking_error == pytest.approx(np.sqrt(active @ COV @ active), rel=1e-12)
    assert portfolio.active_share == pytest.approx(np.abs(active).sum() / 2)


def test_without_a_benchmark_nothing_is_active():
    for result in (
        rb.solve(COV),
        rb.solve(COV, constraints=rb.TrackingError([0] * 4, 0.5)).scaled(),
    ):
        assert (result.tracking_error, result.active_weights, result.active_share) == (None,) * 3
        assert not {"benchmark_weight", "active_weight"} & {*result.to_frame()}


@pytest.mark.parametrize(
    "more", [{}, {"signs": [1, -1, 1, -1]}, {"c": 2.0, "excess_returns": [0.01, 0, 0.02, 0]}]
)
def test_a_result_is_set_against_its_benchmark(more):
    assert_set_against(rb.solve(COV, benchmark=50 * INDEX, **more), INDEX)


def test_a_limit_lends_its_benchmark_unless_one_is_given():
    arguments = {"constraints": rb.TrackingError(INDEX, 0.03), "formulation": "scale_free"}
    assert rb.solve(COV, **arguments).tracking_error == pytest.approx(0.03)
    assert_set_against(rb.solve(COV, benchmark=[1, 1, 1, 1], **arguments), 0.25)


def test_levering_leaves_the_benchmark_as_it_is():
    levered = rb.solve(COV, benchmark=INDEX).scaled(0.2)
    assert_set_against(levered, INDEX)
    assert_set_against(levered.scaled(0.03), INDEX)


def test_the_benchmark_itself_has_no_tracking_error():
    held = rb.decompose(COV, INDEX, benchmark=INDEX)
    assert held.tracking_error == pytest.approx(0.0, abs=1e-15)


def test_active_weights_total_by_group():
    facts = pd.DataFrame({"kind": ["x", "x", "y", "y"], "cap": 30 * INDEX}, NAMES)
    cov = pd.DataFrame(COV, NAMES, NAMES)
    held = rb.decompose(cov, [0.25] * 4, attributes=facts, benchmark="cap")
    assert held.active_weights["C"] == pytest.approx(-0.45)
    assert_allclose(
        held.by_group()[["benchmark_weight", "active_weight"]], [[0.3, 0.2], [0.7, -0.2]]
    )


def test_a_result_keeps_its_own_benchmark_through_a_pickle():
    given = INDEX.copy()
    result = rb.solve(COV, benchmark=given)
    given[:] = 0.25
    stored = pickle.dumps(result)
    assert b"riskbudget._" not in stored
    assert_set_against(result, INDEX)
    assert_set_against(pickle.loads(stored).scaled(0.2), INDEX)
