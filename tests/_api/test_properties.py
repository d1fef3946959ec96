"""Changes to a problem that must not change its answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.support.cases import random_case
from tests.support.markets import GENERAL_METHODS

pytestmark = pytest.mark.filterwarnings("ignore:No λ gives", "ignore:The budgets have little say")

# A smaller seed is no simpler a case, so shrinking would only take minutes to say the same.
unshrunk = settings(phases=[Phase.generate])

# Hypothesis also draws constants from the source, so any edit may change its examples. A small
# pool of seeds makes it unlikely that an unrelated edit meets a case never tried before.
seeds = st.integers(0, 299)
scales = st.floats(-12, 12).map(lambda power: 10.0**power)


@st.composite
def cases(draw, **kind):
    note(f"seed {(seed := draw(seeds))}")
    return random_case(seed, gentle=True, most_assets=30, **kind)


def assert_same(result, expected, order=slice(None)):
    assert result.formulation == expected.formulation
    assert_allclose(result.weights, expected.weights[order], rtol=1e-6)


@unshrunk
@given(cases(), st.data())
def test_the_order_of_assets_changes_nothing(case, data):
    order = data.draw(st.permutations(range(len(case.cov))))
    shuffled = replace(
        case,
        cov=case.cov[np.ix_(order, order)],
        rows=case.rows[:, order],
        balls=[(center[order], limit, p) for center, limit, p in case.balls],
        **{name: getattr(case, name)[order] for name in ("budgets", "lower", "upper", "returns")},
    )
    assert_same(shuffled.solve(), case.solve(), order)


@unshrunk
@given(cases(), scales, st.sampled_from(["auto", "admm_ccd"]))
def test_the_units_of_risk_change_nothing(case, scale, method):
    rescaled = replace(case, cov=scale * case.cov, returns=scale**0.5 * case.returns)
    assert_same(rescaled.solve(method=method), case.solve())


@unshrunk
@given(cases(), scales)
def test_the_scale_of_the_budgets_changes_nothing(case, scale):
    assert_same(replace(case, budgets=scale * case.budgets).solve(), case.solve())


@unshrunk
@given(cases(), st.data())
def test_the_scale_of_each_row_changes_nothing(case, data):
    scale = np.array([data.draw(scales) for _ in case.rows])
    sides = {name: scale * getattr(case, name) for name in ("row_lower", "row_upper")}
    assert_same(replace(case, rows=scale[:, None] * case.rows, **sides).solve(), case.solve())


@unshrunk
@given(cases(), seeds, st.floats(1e-3, 1))
def test_a_slack_limit_changes_nothing(case, seed, room):
    expected, rng = case.solve(), np.random.default_rng(seed)
    x = expected.weights
    row, center = rng.normal(size=len(x)), rng.dirichlet(np.ones(len(x)))
    limited = replace(
        case,
        upper=np.minimum(case.upper, x + room),
        rows=np.vstack([case.rows, row]),
        row_lower=np.append(case.row_lower, row @ x - room),
        row_upper=np.append(case.row_upper, row @ x + room),
        balls=[*case.balls, (center, np.abs(x - center).sum() + room, 1)],
        # A limit that is slack at the scale-free answer may still give the absolute problem a λ.
        formulation=expected.formulation,
    )
    assert_same(limited.solve(), expected)


@pytest.mark.parametrize("method", [*GENERAL_METHODS[1:], "ccd"])
@settings(unshrunk, max_examples=15)
@given(data=st.data())
def test_every_method_agrees_with_the_default(method, data):
    case = data.draw(cases(only_bounds=method == "ccd"))
    assert_same(case.solve(method=method), case.solve())


@unshrunk
@given(cases(), seeds, st.sampled_from(["auto", "admm_ccd"]))
def test_any_start_gives_the_cold_answer(case, seed, method):
    cold, rng, n = case.solve(), np.random.default_rng(seed), len(case.cov)
    for start in (cold, rng.lognormal(0, 2, n) * (rng.random(n) < 0.7)):
        assert_same(case.solve(start=start, method=method), cold)
