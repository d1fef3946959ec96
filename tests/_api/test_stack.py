import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import riskbudget as rb
from tests.support.markets import contributions, covariance, factor_model, stocks

NAMES = ["Gold", "Bonds", "Equity", "Credit"]
COVS = np.array([stocks(4, seed) for seed in range(6)])
DATES = pd.bdate_range("2024-01-01", periods=6, name="date")
FRAMES = {date: pd.DataFrame(cov, NAMES, NAMES) for date, cov in zip(DATES, COVS, strict=True)}
LONG = pd.concat(FRAMES, names=["date", "asset"])
BUDGETS = np.random.default_rng(0).dirichlet(np.ones(4), 6)


def shares(covs, weights):
    risks = [contributions(cov, x) for cov, x in zip(covs, np.asarray(weights), strict=True)]
    return risks / np.sum(risks, axis=1, keepdims=True)


@pytest.mark.parametrize(("count", "n"), [(1, 1), (3, 2), (1001, 5), (13, 60), (2, 520)])
def test_each_row_meets_its_own_budgets(count, n):
    covs = np.array([stocks(n, seed) for seed in range(count)])
    budgets = np.random.default_rng(0).dirichlet(np.full(n, 5.0), count)
    stack = rb.solve_stack(covs, 7 * budgets)
    assert_allclose(shares(covs, stack.weights), budgets, rtol=1.01e-8)
    assert_allclose(stack.weights.sum(axis=1), 1, atol=1e-9)
    assert stack.residuals.max() <= 1e-8
    assert stack.errors == {}


@pytest.mark.parametrize(
    "arguments",
    [
        {"budgets": {"Risky": 2, "Safe": 1}},
        {"constraints": ["Risky >= 60%", rb.Bounds(upper=0.4)], "formulation": "scale_free"},
        {"excess_returns": dict.fromkeys(NAMES, 0.02), "c": 2.0},
        {"signs": {"Gold": -1}},
        {"lam": 0.3},
        {"method": "newton", "tol": 1e-11, "start": [1, 2, 3, 4]},
        {"options": rb.Options(search="bisection", time_limit=600)},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_it_takes_every_argument_of_solve(arguments):
    facts = {"class": ["Risky", "Safe", "Risky", "Safe"]}
    stack = rb.solve_stack(LONG, attributes=facts, **arguments)
    expected = [rb.solve(cov, attributes=facts, **arguments).weights for cov in FRAMES.values()]
    assert_allclose(stack.weights, expected, rtol=1e-12)


def test_constraints_that_can_be_read_only_once_hold_for_every_matrix():
    stack = rb.solve_stack(COVS, constraints=iter([rb.Bounds(upper=0.26)]))
    assert_allclose(stack.weights.max(axis=1), 0.26)


@pytest.mark.parametrize(
    "covs",
    [
        LONG,
        LONG.sort_index(),
        LONG.sort_index(level="asset"),
        FRAMES,
        FRAMES | {DATES[2]: FRAMES[DATES[2]].iloc[::-1, [1, 0, 3, 2]]},
        xr.DataArray(COVS, {"date": DATES, "i": NAMES, "j": NAMES}).sortby("j"),
    ],
    ids=["frame", "sorted", "by asset", "mapping", "shuffled mapping", "xarray"],
)
def test_labels_are_matched_in_any_order(covs):
    budgets = pd.DataFrame(BUDGETS, DATES, NAMES)
    budgets.loc[pd.Timestamp("2030-01-01")] = 1.0
    stack = rb.solve_stack(covs, budgets.iloc[::-1, ::-1])
    assert (list(stack.weights.index), list(stack.weights.columns)) == (list(DATES), NAMES)
    assert list(stack.residuals.index) == list(DATES)
    assert_allclose(shares(COVS, stack.weights), BUDGETS, rtol=1e-7)


@pytest.mark.parametrize(
    "covs", [COVS.tolist(), np.asfortranarray(COVS), COVS.repeat(2, 0)[::2], COVS.swapaxes(1, 2)]
)
def test_any_layout_gives_the_same_and_is_not_changed(covs):
    before = np.array(covs)
    assert_allclose(rb.solve_stack(covs).weights, rb.solve_stack(COVS).weights, rtol=1e-12)
    assert_array_equal(covs, before)


@pytest.mark.parametrize("form", [pd.Series.copy, pd.Series.to_dict])
def test_a_list_of_labelled_budgets_is_matched_by_label(form):
    stack = rb.solve_stack(LONG, [form(pd.Series(row, NAMES)[::-1]) for row in BUDGETS])
    assert_allclose(shares(COVS, stack.weights), BUDGETS, rtol=1e-7)


def test_row_numbers_are_dates_where_the_dates_are_numbers():
    stack = rb.solve_stack(
        {4: FRAMES[DATES[4]], 1: FRAMES[DATES[1]]}, pd.DataFrame(BUDGETS, columns=NAMES)
    )
    assert_allclose(shares(COVS[[4, 1]], stack.weights), BUDGETS[[4, 1]], rtol=1e-7)


def test_a_bad_budget_of_a_group_fails_its_date_only():
    budgets = pd.DataFrame({"Risky": [1, 1, -1, 1, np.nan, 1], "Safe": 1}, DATES)
    with pytest.warns(rb.RiskBudgetWarning, match="2 of 6.*budget of 'Risky'"):
        stack = rb.solve_stack(LONG, budgets, attributes={"class": 2 * ["Risky", "Safe"]})
    assert list(stack.errors) == list(DATES[[2, 4]])


def test_budgets_by_date_may_name_groups():
    budgets = pd.DataFrame({"Risky": np.linspace(0.2, 0.7, 6), "Safe": 0.0}, DATES)
    budgets["Safe"] = 1 - budgets["Risky"]
    stack = rb.solve_stack(LONG, budgets, attributes={"class": 2 * ["Risky", "Safe"]})
    assert_allclose(shares(COVS, stack.weights)[:, ::2].sum(axis=1), budgets["Risky"])


def test_the_dates_before_a_full_window_are_nan_under_one_warning():
    rng = np.random.default_rng(0)
    returns = pd.DataFrame(rng.normal(size=(40, 4)), pd.bdate_range("2024", periods=40), NAMES)
    with pytest.warns(rb.RiskBudgetWarning, match=r"29 of 40 matrices \(2024-01-01, ") as caught:
        stack = rb.solve_stack(returns.rolling(30).cov())
    assert [warning.message.cause for warning in caught] == ["failed"]
    assert list(stack.errors) == list(returns.index[:29])
    assert stack.weights.iloc[:29].isna().all(axis=None)
    assert_allclose(stack.weights.iloc[-1], rb.solve(returns.tail(30).cov()).weights)
    assert rb.solve_stack(returns.rolling(30).cov().dropna()).weights.shape == (11, 4)


def test_each_failure_has_the_error_that_solve_raises():
    good, hedge = stocks(3), covariance([0.2, 0.1, 0.3], [-0.999999, 0, 0])
    indefinite, riskless = covariance([1, 1, 1], [0.9, 0.9, 0.1]), covariance([1, 2, 3], [-1, 0, 0])
    covs = [good, indefinite, riskless, hedge, good, good, good]
    budgets = [*4 * [[1, 1, 1]], [1, -1, 1], [0, 0, 0], [1e308, 1e308, 1e308]]
    with pytest.warns(rb.RiskBudgetWarning, match="4 of 7"):
        stack = pickle.loads(pickle.dumps(rb.solve_stack(covs, budgets)))
    assert list(stack.errors) == [1, 2, 4, 5]
    for position, error in stack.errors.items():
        with pytest.raises(type(error)) as raised:
            rb.solve(covs[position], budgets[position])
        assert str(raised.value) == str(error)
        assert np.isnan([*stack.weights[position], stack.residuals[position]]).all()
    assert_allclose(shares([good, hedge, good], stack.weights[[0, 3, 6]]), 1 / 3, rtol=1e-7)


def test_a_warning_of_many_matrices_is_given_once():
    with pytest.warns(rb.RiskBudgetWarning, match="For 6 of 6 matrices") as caught:
        rb.solve_stack(COVS, constraints=rb.Bounds(upper=60))
    assert [warning.message.cause for warning in caught] == ["units"]


@pytest.mark.parametrize(
    ("covs", "arguments", "cause"),
    [
        (COVS[0], {}, "For one matrix, call solve"),
        (FRAMES[DATES[0]], {}, "For one matrix, call solve"),
        (COVS[:0], {}, "has shape"),
        (COVS[:, :3], {}, "has shape"),
        ([COVS[0], np.eye(3)], {}, "Matrix 1 of covs has shape"),
        ([[[1, 0], [0]], np.eye(2)], {}, "real numbers"),
        (COVS, {"budgets": [[[1], [1, 2]]]}, "real numbers"),
        (LONG, {"budgets": 6 * [{"Silver": 1}]}, "not an asset"),
        ([factor_model(4)], {}, "solve_many"),
        ([FRAMES[DATES[0]], COVS[1]], {}, "has no labels"),
        (LONG.drop(columns="Gold"), {}, "a row for 'Gold', but no column"),
        (pd.concat([LONG, LONG.tail(1)]), {}, "repeated"),
        (COVS, {"budgets": BUDGETS[:5]}, "one row or 6"),
        (COVS, {"budgets": [1, -1, 1, 1]}, "must not be negative"),
        (LONG, {"budgets": pd.DataFrame(BUDGETS, DATES, NAMES)[1:]}, "no value for 2024-01-01"),
        (COVS, {"constraint": []}, "Did you mean 'constraints'"),
        (COVS, {"constraints": "Nothing <= 5%"}, "not an asset"),
        (COVS, {"constraints": rb.Bounds(upper=0.5), "method": "newton"}, "takes no constraints"),
    ],
)
def test_a_fault_of_the_whole_call_is_raised(covs, arguments, cause):
    with pytest.raises(rb.InputError, match=cause):
        rb.solve_stack(covs, **arguments)
