import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._api.comparisons import projected_gradient
from riskbudget._api.comparisons.misses import Misses
from riskbudget._api.reading import read_problem
from riskbudget._studies.paper.tables import FOUR

COV, CAP = FOUR.cov(), rb.Bounds(upper=0.3)


def objective(x, cov, budgets, returns=0.0, c=1.0):
    ratios = x * (c * cov @ x / np.sqrt(x @ cov @ x) - returns) / budgets
    return np.sum((ratios - ratios.mean()) ** 2)


def gradient(x, *problem):
    """By a complex step, which is exact to rounding."""
    return np.array([objective(x + 1e-30j * e, *problem).imag for e in np.eye(len(x))]) / 1e-30


@pytest.mark.filterwarnings("ignore:.*scale_free")
@pytest.mark.parametrize("kind", ["bounds", "rows", "turnover", "all"])
@pytest.mark.parametrize(("n", "market"), [(6, 0.8), (40, 0.0), (200, 0.8)])
def test_the_answer_is_feasible_stationary_and_no_worse_than_the_barrier(n, market, kind):
    rng = np.random.default_rng(n)
    loadings = rng.normal(market, 0.6, (n, 3))
    cov = 0.02 * (loadings @ loadings.T + np.diag(rng.uniform(0.1, 1, n)))
    budgets, current = rng.lognormal(0, 1, n), rng.dirichlet(np.full(n, 30))
    rows = 1.0 * (np.arange(n) % 3 == np.arange(3)[:, None])
    y = cp.Variable(n, nonneg=True)
    limits = {
        "bounds": (rb.Bounds(0.5 / n, 1.5 / n), cp.abs(y - 1 / n) <= 0.5 / n),
        "rows": (rb.Linear(rows, upper=rows @ current + 0.01), rows @ (y - current) <= 0.01),
        "turnover": (rb.Turnover(current, 0.2), cp.norm1(y - current) <= 0.2),
    }
    ours, conic = zip(*(limits.values() if kind == "all" else [limits[kind]]), strict=True)
    x = rb.least_squares(cov, budgets, constraints=iter(ours)).weights

    y.value, conic = x, [*conic, cp.sum(y) == 1]
    assert max(np.max(limit.violation()) for limit in conic) <= 1e-9
    barrier = rb.solve(cov, budgets, constraints=ours).weights
    assert objective(x, cov, budgets) <= objective(barrier, cov, budgets)
    slope = gradient(x, cov, budgets) / objective(x, cov, budgets)
    # No allowed direction goes down.
    assert cp.Problem(cp.Minimize(slope @ (y - x)), conic).solve(solver="SCIPY") >= -1e-3


def test_derivatives_agree_with_numerical_ones():
    budgets, returns = np.array([0.1, 0.2, 0.3, 0.4]), np.array([0.01, 0.03, 0.02, 0.05])
    misses = Misses(read_problem(COV, budgets, excess_returns=returns, c=2.0)[1], 1.0)
    x = np.array([0.4, 0.1, 0.3, 0.2])

    def slope(y):
        return 0.5 * gradient(y, COV, budgets, returns, 2.0)

    assert_allclose(misses.at(x)[1], slope(x))
    bend = [(slope(x + step) - slope(x - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert_allclose(misses.hessian(x), bend, atol=1e-7)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_scale_of_cov_plays_no_part(scale):
    expected = rb.least_squares(COV, constraints=CAP).weights
    assert_allclose(rb.least_squares(scale * COV, constraints=CAP).weights, expected, atol=1e-7)


def test_budgets_are_met_where_no_limit_binds():
    portfolio = rb.least_squares(COV, [1, 2, 3, 4], excess_returns=0.02, c=2)
    assert_allclose(portfolio.relative_contributions, [0.1, 0.2, 0.3, 0.4], atol=1e-7)


def test_a_factor_model_gives_what_its_matrix_does():
    loadings = pd.DataFrame({"market": [0.1, 0.2, 0.3, 0.2]}, index=list("abcd"))
    dense = loadings @ loadings.T + 0.01 * np.eye(4)
    weights = [
        rb.least_squares(cov, constraints="a <= 20%").weights
        for cov in (dense, rb.FactorModel(loadings, [[1.0]], 0.01))
    ]
    pd.testing.assert_series_equal(*weights, atol=1e-6)


def test_an_asset_with_no_room_is_left_out():
    expected = rb.least_squares(COV[:3, :3], constraints=rb.Bounds(upper=0.4)).weights
    excluded = rb.least_squares(COV, constraints=rb.Bounds(upper=[0.4, 0.4, 0.4, 0]))
    limits = [rb.Bounds(upper=0.4), rb.Linear([1, 1, 1, 0], lower=1)]
    with pytest.warns(rb.RiskBudgetWarning, match="no room for asset 3"):
        squeezed = rb.least_squares(COV, constraints=limits)
    assert_allclose([excluded.weights, squeezed.weights], 2 * [[*expected, 0]], atol=1e-6)


def test_limits_that_allow_one_portfolio_give_it():
    x = [0.1, 0.2, 0.3, 0.4]
    for limit in (rb.Turnover(x, 0), rb.Bounds(x), rb.Bounds(upper=x)):
        assert_allclose(rb.least_squares(COV, constraints=limit).weights, x, atol=1e-9)


def test_what_it_cannot_take_is_refused():
    with pytest.raises(rb.InfeasibleError):
        rb.least_squares(COV, constraints=rb.Bounds(upper=0.2))
    with pytest.raises(rb.InputError, match="0 for asset 1"):
        rb.least_squares(COV, [1, 0, 1, 1])
    with pytest.raises(rb.InputError, match="one turnover limit only"):
        rb.least_squares(COV, constraints=rb.Distance(0.25, 0.1, 2))
    with pytest.raises(rb.InputError, match="up to 1,000 assets"):
        rb.least_squares(np.eye(1001))


def test_an_unfinished_descent_is_never_returned(monkeypatch):
    monkeypatch.setattr(projected_gradient, "_MOST_STEPS", 1)
    with pytest.raises(rb.ConvergenceError, match="no stationary point"):
        rb.least_squares(COV, constraints=CAP)
