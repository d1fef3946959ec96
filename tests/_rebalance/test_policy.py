import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import riskbudget as rb
from riskbudget._api.arguments import SolveArguments
from tests.support.prices import ragged_prices

PRICES = ragged_prices()
KINDS = pd.Series(["Bond", "Bond", "Equity", "Equity", "Equity"], list("ABCDE"), name="kind")
SHUFFLED = pd.Series({"E": 5.0, "A": 1.0, "C": 3.0, "B": 2.0, "D": 4.0})
SIGNS = pd.Series([1, 1, -1, 1, 1], list("ABCDE"))
BY_KIND = {"Bond": 0.3, "Equity": 0.7}
SCALE_FREE = {"formulation": "scale_free"}


def ball(weights):
    return weights * min(1.0, 0.54 / np.linalg.norm(weights))


# Arguments for all the assets, and the same written out for those present.
CASES = {
    "labelled budgets": ({"budgets": SHUFFLED}, lambda a: {"budgets": SHUFFLED[a]}),
    "positional budgets": ({"budgets": [1, 2, 3, 4, 5]}, lambda a: {"budgets": SHUFFLED[a]}),
    "a column of budgets, in a wider table": (
        {"budgets": "size", "attributes": {"size": {**SHUFFLED, "Z": 9.0}}},
        lambda a: {"budgets": SHUFFLED[a]},
    ),
    "a rule on the benchmark": (
        {"constraints": "each asset <= 1.2 * benchmark", "benchmark": SHUFFLED},
        lambda a: {"constraints": rb.Bounds(upper=1.2 * SHUFFLED[a] / SHUFFLED[a].sum())},
    ),
    "group budgets": (
        {"budgets": BY_KIND, "attributes": KINDS},
        lambda a: {"budgets": KINDS[a].map(pd.Series(BY_KIND) / KINDS[a].value_counts())},
    ),
    "bounds": (
        {"constraints": [rb.Bounds({"D": 0.2}, [0.3, 0.2, 1, 1, 1])]},
        lambda a: {
            "constraints": rb.Bounds(
                0.2 * (a == "D"), [{"A": 0.3, "B": 0.2}.get(name, 1) for name in a]
            )
        },
    ),
    "linear": (
        {"constraints": rb.Linear(SHUFFLED, lower=2.9)},
        lambda a: {"constraints": rb.Linear(SHUFFLED[a], lower=2.9)},
    ),
    "scipy": (
        {"constraints": [optimize.LinearConstraint([1, 2, 3, 4, 5], 2.9), optimize.Bounds(0, 0.3)]},
        lambda a: {"constraints": [rb.Linear(SHUFFLED[a], lower=2.9), rb.Bounds(0, 0.3)]},
    ),
    "rules": (
        {"constraints": ["Equity >= 55%", "B + D <= 15%"], "attributes": KINDS},
        lambda a: {
            "constraints": [
                rb.Linear(KINDS[a] == "Equity", lower=0.55),
                rb.Linear(a.isin(["B", "D"]), upper=0.15),
            ]
        },
    ),
    "excess returns": (
        {"excess_returns": 1e-4 * SHUFFLED, "c": 2.0},
        lambda a: {"excess_returns": 1e-4 * SHUFFLED[a], "c": 2.0},
    ),
    "signs": (
        {
            "signs": {"C": -1},
            "constraints": [rb.Bounds(-0.2, 0.4), rb.Linear(SHUFFLED, lower=1.5)],
        },
        lambda a: {
            "signs": SIGNS[a],
            "constraints": [rb.Bounds(-0.2, 0.4), rb.Linear(SHUFFLED[a], lower=1.5)],
        },
    ),
    "distance": (
        {"constraints": rb.Distance(SHUFFLED / 15, 0.25, np.inf)},
        lambda a: {"constraints": rb.Distance(SHUFFLED[a] / 15, 0.25, np.inf)},
    ),
    "convex set": (
        {"constraints": rb.ConvexSet(ball)},
        lambda a: {"constraints": rb.Distance(0.0, 0.54)},
    ),
}


@pytest.mark.filterwarnings("ignore:.*of the benchmark cannot be held")
@pytest.mark.parametrize(("arguments", "written_out"), CASES.values(), ids=CASES)
def test_arguments_follow_the_universe(arguments, written_out):
    result = rb.backtest(PRICES, 40, "quarterly", estimator="sample", **arguments, **SCALE_FREE)
    for (date, weights), names in zip(
        result.weights.iterrows(), ["ACDE", "ABCDE", "ABCE"], strict=True
    ):
        present = pd.Index(list(names))
        cov = PRICES.ffill().loc[:date, present].pct_change()[-40:].cov()
        expected = rb.solve(cov, **written_out(present), **SCALE_FREE).weights
        np.testing.assert_allclose(weights, expected.reindex(weights.index).fillna(0), atol=1e-6)


def test_a_rule_on_each_asset_keeps_its_name_and_so_gets_no_warning_of_its_units():
    rule = "each asset <= 20 * benchmark"
    loose = rb.backtest(PRICES[["A", "C"]], 40, constraints=rule, benchmark=[1, 1])
    np.testing.assert_allclose(loose.weights, rb.backtest(PRICES[["A", "C"]], 40).weights, 1e-6)
    with pytest.raises(rb.InfeasibleError) as caught:
        rb.backtest(PRICES, 40, constraints="each asset <= 10%")
    assert caught.value.conflict == ("each asset <= 10%",)


def test_a_projection_that_buys_an_absent_asset_is_refused():
    floor = rb.ConvexSet(lambda weights: np.maximum(weights, 0.1), name="floor")
    with pytest.raises(rb.InputError, match=r"2021-02-26.*floor gives weight"):
        rb.backtest(PRICES, 40, constraints=floor)


@pytest.mark.parametrize("on_error", ["raise", "hold"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": [1] * 5}, "Did you mean 'budgets'"),
        ({"budgets": [1] * 4}, "each of the 5 assets"),
        ({"constraints": "Z <= 5%"}, "'Z' is not an asset"),
        ({"constraints": rb.Turnover([0.2] * 5, 0.1)}, "Pass max_turnover"),
        ({"method": "cdc"}, "method must be one of"),
        ({"estimator": "ledoit"}, "Did you mean 'ledoit-wolf'"),
        ({"rebalance": "month"}, "Did you mean 'monthly'"),
        ({"window": 40.5}, "window counts returns"),
        ({"max_turnover": -0.1}, "max_turnover"),
        ({"cost_bps": -1}, "cost_bps"),
        ({"progress": "yes"}, "progress"),
        ({"target_vol": 0.1}, "Did you mean 'target_volatility'"),
        ({"target_volatility": 0}, "target_volatility must be above 0"),
        ({"target_volatility": 0.1, "max_leverage": 0}, "max_leverage must be above 0"),
        ({"target_volatility": 0.1, "lam": 0.01}, "both set the total"),
        ({"max_leverage": 2}, "Give that too"),
        ({"periods_per_year": 0}, "periods_per_year"),
        ({"risk": "cvr"}, "Did you mean 'cvar'"),
        ({"risk": "cvar", "confidence": 95}, "write 0.95"),
        ({"risk": "cvar", "confidence": 0.99}, "40 scenarios are too few"),
        ({"benchmark": "size"}, "so give attributes"),
        ({"benchmark": PRICES["A"]}, "as a history of prices does"),
    ],
)
def test_bad_arguments_raise_even_when_failures_are_held(arguments, message, on_error):
    with pytest.raises(rb.InputError, match=message):
        rb.backtest(PRICES, **{"window": 40, "on_error": on_error} | arguments)


def test_a_backtest_takes_every_argument_of_solve():
    assert {"cov", *SolveArguments.__annotations__} == set(inspect.signature(rb.solve).parameters)


@pytest.mark.parametrize("as_rule", [False, True])
def test_a_limit_on_tracking_error_is_yearly_and_against_the_assets_present(as_rule):
    limit = "tracking error <= 1%" if as_rule else rb.TrackingError(SHUFFLED / 15, 0.01)
    with pytest.warns(rb.RiskBudgetWarning, match="% of the benchmark cannot be held"):
        result = rb.backtest(
            PRICES, 60, estimator="sample", constraints=limit, benchmark=SHUFFLED, **SCALE_FREE
        )
    assert (result.weights == 0).any(axis=None)
    for date, weights in result.weights.iterrows():
        held = weights[weights > 0]
        active = held - SHUFFLED[held.index] / SHUFFLED[held.index].sum()
        returns = PRICES.ffill().pct_change().loc[:date, held.index].tail(60)
        assert (returns @ active).std() * 252**0.5 == pytest.approx(0.01, rel=1e-7)


def test_the_least_tracking_error_is_yearly_too():
    limits = [rb.TrackingError({"A": 1}, 0.001), rb.Bounds(upper=0.5)]
    with pytest.raises(rb.InfeasibleError) as caught:
        rb.backtest(PRICES, 60, constraints=limits)
    assert 0.02 < caught.value.least_tracking_error < 0.5


def test_an_estimators_model_with_no_labels_is_read_by_position():
    def model(returns):
        variances = returns.var().reset_index(drop=True)
        return rb.FactorModel(np.zeros((len(variances), 1)), [[1e-5]], variances)

    weights = rb.backtest(PRICES, 60, estimator=model).weights.iloc[-1]
    inverses = 1 / PRICES.ffill().pct_change().loc[: weights.name].tail(60).std()[weights > 0]
    assert weights[weights > 0].tolist() == pytest.approx((inverses / inverses.sum()).tolist())
