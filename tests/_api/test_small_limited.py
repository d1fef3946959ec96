"""Small problems under limits, which one exact model solves. The general way is the reference."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case, random_case
from tests.support.judges import fault
from tests.support.markets import covariance, groups, stocks


def outcome(call, *arguments, **keywords):
    """What the call returns, or the type of its error, and the causes of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rb.RiskBudgetWarning)
        try:
            result = call(*arguments, **keywords)
        except rb.RiskBudgetError as error:
            result = type(error)
    return result, [each.message.cause for each in caught]


def is_quick(result):
    """The general way takes a product for the check, one for each model, and the certificate's."""
    return result.stats.products == 2 and (result.stats.iterations == 1 or result.method == "ccd")


def ordinary(seed):
    """Caps, group bands and turnover, whose multipliers are unique."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 40))
    rows, even = groups(n, 3)[:2], np.full(n, 1 / n)
    level, width = rows @ even, rng.uniform(0.01, 0.1)
    return Case.of(
        stocks(n, seed),
        rng.uniform(1, 2, n),
        lower=rng.choice([0, 0.5 / n]),
        upper=rng.uniform(1.3, 4) / n,
        rows=rows,
        row_lower=level - width,
        row_upper=level + width,
        balls=[(even, rng.uniform(0.15, 0.4), 1)] * (seed % 3 == 0),
        c=rng.choice([1, 2.5]),
        formulation=("auto", "scale_free")[seed % 2],
    )


@pytest.mark.parametrize("seed", range(30))
def test_every_figure_is_what_the_general_way_gives(seed):
    case = ordinary(seed)
    signs = np.where(np.arange(len(case.cov)) % 4, 1, -1) if seed % 5 == 4 else None
    limits = case.constraints() if signs is None else [rb.Linear([signs > 0], upper=0.7)]
    arguments = {"constraints": limits, "signs": signs, "c": case.c, "tol": 1e-10}
    (quick, causes), (general, expected) = (
        outcome(
            rb.solve, case.cov, case.budgets, method=m, formulation=case.formulation, **arguments
        )
        for m in ("auto", "subspace")
    )
    assert is_quick(quick)
    assert (causes, quick.formulation) == (expected, general.formulation)
    pd.testing.assert_frame_equal(quick.to_frame(), general.to_frame(), rtol=1e-6, atol=1e-9)
    for name in ("lam", "volatility", "risk", "lower_multipliers", "upper_multipliers"):
        assert_allclose(getattr(quick, name), getattr(general, name), rtol=1e-6, atol=1e-9)
    for own, other in zip(quick.limits, general.limits, strict=True):
        assert (own.name, own.lower, own.upper) == (other.name, other.lower, other.upper)
        assert own.value == pytest.approx(other.value, abs=1e-8)
        assert own.multiplier == pytest.approx(other.multiplier, rel=1e-6, abs=1e-9)


def awkward_is_alike(seed):
    case = random_case(seed, most_assets=40)
    case = replace(case, returns=0 * case.returns, balls=[b for b in case.balls if b[2] == 1])
    (quick, causes), (general, expected) = (
        outcome(case.solve, method=method) for method in ("auto", "subspace")
    )
    assert causes == expected
    if isinstance(general, type):
        assert quick is general
        return False
    assert fault(case, quick) is None
    assert quick.formulation == general.formulation
    assert_allclose(quick.weights, general.weights, atol=1e-6)
    return is_quick(quick)


def test_awkward_mandates_end_as_they_do_the_general_way():
    assert sum(map(awkward_is_alike, range(60))) >= 15


def test_limits_that_do_not_bind_leave_the_closed_form():
    limits = [rb.Bounds(upper=0.9), rb.Linear([[1, 1, 0]], 0.1), rb.Turnover([0.5, 0.3, 0.2], 1)]
    result = rb.solve(np.diag([1, 4, 16]), constraints=limits)
    assert_allclose(result.weights, np.array([4, 2, 1]) / 7)
    assert [limit.multiplier for limit in result.limits] == [0, 0]
    assert_allclose([limit.value for limit in result.limits], [6 / 7, 1 / 7])
    assert result.stats.newton_steps == 0


@pytest.mark.parametrize(
    ("cov", "cause"),
    [
        (stocks(3) + np.diag([np.nan, np.nan], 1), "NaN"),
        (stocks(3) + np.diag([0.01, 0.01], 1), "not symmetric"),
        (covariance([0.1, 0.2, 0.3], [0.9, 0.9, 0.1]), "not positive semi-definite"),
    ],
)
@pytest.mark.parametrize("cap", [0.35, 0.99])
def test_no_check_is_dropped(cov, cause, cap):
    with pytest.raises(rb.InputError, match=cause):
        rb.solve(cov, constraints=rb.Bounds(upper=cap))


@pytest.mark.parametrize("seed", range(4))
def test_a_stack_gives_what_the_general_way_does_and_survives_a_bad_matrix(seed):
    case = ordinary(seed)
    covs = np.array([stocks(len(case.cov), each) for each in range(8)])
    covs[3, 0, 1] = np.nan
    arguments = {"constraints": case.constraints(), "formulation": case.formulation}
    (quick, causes), (general, expected) = (
        outcome(rb.solve_stack, covs, case.budgets, method=method, **arguments)
        for method in ("auto", "subspace")
    )
    assert (causes, list(quick.errors)) == (expected, [3])
    assert_allclose(quick.weights, general.weights, atol=1e-8)
