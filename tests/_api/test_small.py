"""Small problems with no limits, which one call of a kernel solves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case
from tests.support.judges import fault
from tests.support.markets import covariance, stocks
from tests.support.processes import run_python


@pytest.mark.parametrize("n", [1, 2, 7, 30, 101, 512])
@pytest.mark.parametrize("formulation", ["auto", "scale_free"])
def test_the_answer_is_optimal_and_takes_few_sweeps(n, formulation):
    budgets = np.random.default_rng(n).lognormal(0, 2, n) * (np.arange(n) % 5 != 1)
    case = Case.of(stocks(n), budgets, c=2.5)
    result = rb.solve(case.cov, budgets, c=2.5, formulation=formulation)
    assert fault(case, result) is None
    assert (result.method, result.stats.products) == ("ccd", 2)
    assert result.stats.sweeps <= 20
    assert result.formulation == formulation.replace("auto", "absolute")


def test_every_figure_is_what_the_general_way_gives():
    names = list("ABCDE")
    cov, facts = pd.DataFrame(stocks(5), names, names), {"class": list("xxyyy")}
    quick, general = (
        rb.solve(cov, {"x": 1, "y": 3}, attributes=facts, c=2, tol=1e-12, method=method)
        for method in ("auto", "subspace")
    )
    pd.testing.assert_frame_equal(quick.to_frame(), general.to_frame(), rtol=1e-10)
    pd.testing.assert_frame_equal(quick.by_group(), general.by_group(), rtol=1e-10)
    for name in ("lam", "volatility", "risk", "lagrangian"):
        assert getattr(quick, name) == pytest.approx(getattr(general, name), rel=1e-10)
    assert quick.residual <= 1e-12


def test_a_close_hedge_goes_the_general_way():
    result = rb.solve(covariance([0.2, 0.1, 0.3], [-0.999999, 0.0, 0.0]), [1, 2, 1])
    assert result.method == "subspace"
    assert_allclose(result.relative_contributions, [0.25, 0.5, 0.25], rtol=1e-7)


def changed(row, column, value):
    cov = stocks(12)
    cov[row, column] = value
    return cov


@pytest.mark.parametrize(
    ("cov", "cause"),
    [
        (changed(2, 9, np.nan), "NaN for asset 2 and asset 9"),
        (changed(11, 0, np.inf), "infinite"),
        (changed(3, 10, 0.5), "not symmetric"),
        (changed(4, 4, 0.0), "variance of 0"),
        (changed(4, 4, 1e150), "too extreme"),
        # CCD converges on this one, so only the factorisation can tell.
        (covariance([0.1, 0.2, 0.3], [0.9, 0.9, 0.1]), "not positive semi-definite"),
    ],
)
def test_no_check_is_dropped(cov, cause):
    with pytest.raises(rb.InputError, match=cause):
        rb.solve(cov)


@pytest.mark.parametrize("wrong", [{"start": [1, 2]}, {"c": -1}, {"attributes": {"a": [1]}}])
def test_arguments_that_do_not_change_the_weights_are_checked_too(wrong):
    with pytest.raises(rb.InputError, match=next(iter(wrong))):
        rb.solve(stocks(4), **wrong)


def test_a_loose_tolerance_does_not_certify_a_riskless_portfolio():
    with pytest.raises(rb.NoSolutionError):
        rb.solve([[0.04, -0.02], [-0.02, 0.01]], tol=0.9)


def test_labels_that_the_user_renames_later_stay_as_they_were():
    cov = pd.DataFrame(stocks(2), pd.Index(["A", "B"], name="ticker"), ["A", "B"])
    result = rb.solve(cov)
    cov.index.name = result.weights.index.name = "other"
    assert result.weights.index.name == "ticker"


def test_a_quiet_hedge_with_no_budget_is_held():
    # Its marginal risk is 0 at 50 times the weight of the other.
    weights = rb.solve(covariance([1, 1e-3], [-0.05]), [1, 0], tol=1e-4).weights
    assert_allclose(weights, [1 / 51, 50 / 51], rtol=1e-3)


def test_without_compiling_the_answers_and_refusals_are_the_same():
    code = """
import pytest, riskbudget as rb

with pytest.raises(rb.NoSolutionError):
    rb.solve([[1, -1], [-1, 1]])
with pytest.raises(rb.InputError):
    rb.solve([[1, -2], [-2, 1]])
print(rb.solve([[0.04, 0.01], [0.01, 0.09]]).weights[0])
"""
    assert float(run_python(code, NUMBA_DISABLE_JIT=1)) == pytest.approx(0.6)
