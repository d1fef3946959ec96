"""The many ways to state a limit, and to misstate one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import riskbudget as rb
from tests.support.cases import Case
from tests.support.judges import fault
from tests.support.markets import groups, stocks

NAMES = pd.Index(["gold", "oil", "corn", "tin", "zinc", "rice"])
COV = stocks(6)
FRAME = pd.DataFrame(COV, NAMES, NAMES)
HELD = np.array([0.1, 0.2, 0.15, 0.25, 0.2, 0.1])
ROWS = groups(6, 2)
BANDED = Case.of(COV, lower=0.05, upper=0.25, rows=ROWS, row_lower=[0.6, 0], row_upper=0.7)


def test_labelled_values_are_matched_by_label_in_any_order():
    rng = np.random.default_rng(0)

    def shuffled(values):
        return pd.Series(values, NAMES).iloc[rng.permutation(6)]

    budgets, returns, caps = np.arange(1.0, 7), np.linspace(0, 0.03, 6), HELD + 0.04
    case = Case.of(
        COV, budgets, 0, caps, ROWS, row_lower=[0.5, 0.1], returns=returns, balls=[(HELD, 0.2, 1)]
    )
    rows = pd.DataFrame(ROWS, ["even", "odd"], NAMES).iloc[:, rng.permutation(6)]
    cov = FRAME.iloc[rng.permutation(6), rng.permutation(6)]
    result = rb.solve(
        cov,
        shuffled(budgets).to_dict(),
        constraints=[
            rb.Bounds(upper=shuffled(caps)),
            rb.Linear(rows, lower=pd.Series({"odd": 0.1, "even": 0.5})),
            rb.Turnover(shuffled(HELD), 0.2),
        ],
        excess_returns=shuffled(returns),
        start=shuffled(HELD),
    )
    assert result.weights.index.equals(cov.index)
    assert [limit.name for limit in result.limits] == ["even", "odd", "turnover <= 20%"]
    assert_allclose(result.weights[NAMES], case.solve().weights, rtol=1e-6)


def test_a_departed_holding_counts_as_sold_and_a_new_asset_as_bought():
    held = pd.Series(HELD, NAMES).rename({"rice": "delisted"})
    result = rb.solve(FRAME, constraints=rb.Turnover(held, 0.25), formulation="scale_free")
    assert result.weights.sub(held, fill_value=0).abs().sum() == pytest.approx(0.25)
    assert result.limits[0].value == pytest.approx(0.25)
    with pytest.raises(rb.InfeasibleError) as caught:
        rb.solve(FRAME, constraints=rb.Turnover(held, 0.15))
    assert caught.value.least_turnover == pytest.approx(0.2)


def test_no_turnover_keeps_the_holdings():
    assert_allclose(rb.solve(COV, constraints=rb.Turnover(HELD, 0)).weights, HELD)


@pytest.mark.parametrize(
    "constraints",
    [
        [optimize.Bounds(0.05, 0.25), optimize.LinearConstraint(ROWS, [0.6, 0], 0.7)],
        [
            optimize.Bounds(np.full(6, 0.05), np.full(6, 0.25)),
            optimize.LinearConstraint(sparse.csr_array(ROWS), [0.6, 0], 0.7),
        ],
        [rb.Bounds(0.05), rb.Bounds(upper=0.25), rb.Linear(-ROWS, -0.7, [-0.6, 0])],
        [rb.Linear(np.eye(6), 0.05, 0.25), rb.Linear(sparse.csc_matrix(ROWS), [0.6, 0], 0.7)],
        [rb.Distance(0.15, 0.1, np.inf), rb.Linear(sparse.coo_array(ROWS), [0.6, 0], 0.7)],
        [
            *BANDED.constraints(),
            *BANDED.constraints(),
            rb.Linear(1e4 * ROWS[0], lower=6e3),
            rb.Linear(np.zeros(6), -1, 1),
            rb.Linear(np.ones(6)),
            rb.Linear(np.empty((0, 6))),
        ],
    ],
    ids=["scipy", "scipy sparse", "negated", "rows as bounds", "band", "redundant"],
)
@pytest.mark.parametrize("method", ["auto", "admm_ccd"])
def test_each_spelling_of_one_set_gives_one_portfolio(constraints, method):
    expected = BANDED.solve()
    assert fault(BANDED, expected) is None
    assert expected.limits[0].binding
    result = rb.solve(COV, constraints=constraints, method=method)
    assert_allclose(result.weights, expected.weights, rtol=1e-6)


@pytest.mark.parametrize("formulation", ["absolute", "scale_free"])
@pytest.mark.parametrize("method", ["auto", "admm_ccd"])
def test_eighty_sparse_rows_of_sectors_and_countries_hold(method, formulation):
    rows = np.vstack([groups(400, 11), groups(400, 69)])
    lower, upper = 0.9 * rows.mean(axis=1), 1.1 * rows.mean(axis=1)
    case = Case.of(stocks(400), rows=rows, row_lower=lower, row_upper=upper)
    limit = rb.Linear(sparse.csr_array(rows), lower, upper)
    result = rb.solve(case.cov, constraints=limit, method=method, formulation=formulation)
    assert fault(case, result) is None
    assert sum(limit.binding for limit in result.limits) > 20


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (rb.Bounds({"tin": -0.1}), "tin a negative bound.*short.*signs"),
        (rb.Bounds({"oil": 0.3}, 0.2), "lower bound 0.3 and the upper bound 0.2 of oil"),
        (rb.Bounds(upper=[1, 1, np.nan, 1, 1, 1]), "Bounds.upper is nan for corn"),
        (rb.Bounds(upper={"rize": 0.1}), "Did you mean 'rice'"),
        (rb.Bounds(upper=pd.Series(0.5, ["oil", "oil"])), "repeated label: 'oil'"),
        (rb.Linear(np.ones((2, 5))), "Linear.A must have a column for each of the 6"),
        (rb.Linear([0, np.nan, 0, 0, 0, 1], name="carbon"), "nan for oil in carbon"),
        (rb.Linear(ROWS, [0, 0, 0]), "Linear.lower must have one value for each of the 2 rows"),
        (rb.Linear(ROWS, upper=np.nan), "Linear.upper is NaN"),
        (rb.Turnover(HELD, -0.1), "Turnover.limit must not be negative"),
        (rb.Turnover({"oil": np.nan}, 0.1), "Turnover.current is nan for oil"),
        (rb.Distance(HELD, 0.1, p=3), "Distance.p must be 1, 2 or"),
        (rb.ConvexSet("ball"), "ConvexSet.project must be a function"),
        (rb.ConvexSet(lambda v: None), "must return weights"),
        (rb.ConvexSet(lambda v: v[:2]), "must have one value for each"),
        (0.25, "constraints holds 0.25"),
    ],
)
def test_a_malformed_limit_is_named_with_its_asset(constraint, message):
    with pytest.raises(rb.InputError, match=message):
        rb.solve(FRAME, constraints=[constraint])


def test_a_long_only_bound_on_a_short_position_is_refused():
    with pytest.raises(rb.InputError, match="signs makes oil short"):
        rb.solve(FRAME, signs={"oil": -1}, constraints=rb.Bounds(0.01, 0.5))
