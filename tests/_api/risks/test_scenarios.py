import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from tests.support.scenarios import MEASURES, OF_DRAWDOWNS, OF_LOSSES, plain, skewed_returns

VALUES = skewed_returns(300, 5)
TABLE = pd.DataFrame(VALUES, pd.bdate_range("2020-01-01", periods=300), list("ABCDE"))
PRICES = 100 * (1 + TABLE).cumprod()


def weights(returns, measure="cvar", **settings):
    return np.asarray(rb.solve(rb.Scenarios(returns, measure, **settings), tol=1e-12).weights)


def with_value(value):
    table = TABLE.copy()
    table.loc["2020-03-02", "C"] = value
    return table


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (with_value(np.nan), "is nan for C at 2020-03-02"),
        (with_value(np.inf).to_numpy(), "is inf for asset 2 at row 43"),
        (with_value(1e200), "too extreme to compute with for C"),
        (PRICES, "looks like prices"),
        (PRICES.sample(frac=1, random_state=0), "like prices"),
        (1 + TABLE, r"looks like 1 \+ returns"),
        (np.c_[skewed_returns(300, 99), PRICES.A], "only gains for asset 99"),
        (VALUES[:19], "19 scenarios are too few for 95% CVaR.*Use 20 or more"),
        (VALUES[:, 0], "a row a date and a column an asset"),
    ],
)
def test_faulty_returns_are_named(returns, message):
    with pytest.raises(rb.InputError, match=message):
        weights(returns)


def test_a_tail_of_one_scenario_is_the_worst_loss():
    assert weights(VALUES[:20]) == pytest.approx(weights(VALUES[:20], "worst_loss"))


def test_returns_in_percent_get_a_warning_and_the_same_weights():
    with pytest.warns(rb.RiskBudgetWarning, match="in percent"):
        assert weights(100 * VALUES) == pytest.approx(weights(VALUES))


def test_a_code_for_a_gap_gets_a_warning_in_any_row():
    values = skewed_returns(5000, 40)
    values[4000, 5] = -999
    with pytest.warns(rb.RiskBudgetWarning, match="is -999 for asset 5"):
        weights(values)


def test_a_covariance_given_as_returns_gets_a_warning():
    with pytest.warns(rb.RiskBudgetWarning, match="looks like a covariance"):
        rb.decompose(rb.Scenarios(TABLE.cov(), "gini"), np.ones(5))


def test_a_warning_about_units_goes_with_the_refusal_that_it_may_explain():
    with pytest.raises(rb.NoSolutionError, match=r"no loss by .*\nreturns has each row near"):
        weights(PRICES / 1000)


@pytest.mark.parametrize(
    "table", [TABLE[::-1], TABLE.to_period("D").sample(frac=1, random_state=0)]
)
def test_drawdowns_on_dates_out_of_order_get_a_warning(table):
    with pytest.warns(rb.RiskBudgetWarning, match="not in order of date"):
        assert weights(table, "cdar") == pytest.approx(weights(table.to_numpy(), "cdar"))


@pytest.mark.filterwarnings("error")
def test_losses_need_no_order_and_a_path_may_be_drawn_from_history():
    assert weights(TABLE[::-1]) == pytest.approx(weights(TABLE))
    drawn = TABLE.sample(frac=1, replace=True, random_state=0)
    assert weights(drawn, "cdar") == pytest.approx(weights(drawn.to_numpy(), "cdar"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"measure": "CVAR"}, "Did you mean 'cvar'"),
        ({"measure": "VaR"}, "Value at risk is not convex. The nearest is cvar"),
        ({"confidence": 95}, "For 95%, write 0.95"),
        ({"confidence": 1.0}, "below 1"),
        ({"probabilities": np.ones(299)}, "each of the 300 scenarios"),
        ({"probabilities": np.r_[-1.0, np.ones(299)]}, "is -1 at row 0"),
        ({"probabilities": np.r_[np.ones(299), np.nan]}, "is nan at row 299"),
        ({"probabilities": np.zeros(300)}, "above 0 for at least"),
        ({"probabilities": np.r_[np.ones(10), np.zeros(290)]}, "10 scenarios are too few"),
        ({"probabilities": pd.Series(1.0, TABLE.index[1:])}, "no value for 2020-01-01"),
        ({"measure": np.sign, "probabilities": np.ones(300)}, "takes no probabilities"),
        *(({"measure": name, "probabilities": np.ones(300)}, "one path") for name in OF_DRAWDOWNS),
    ],
)
def test_faulty_settings_are_named(settings, message):
    with pytest.raises(rb.InputError, match=message):
        weights(TABLE, **settings)


@pytest.mark.parametrize("measure", OF_LOSSES)
def test_whole_probabilities_are_repeats_and_0_is_absence(measure):
    repeats = np.random.default_rng(0).integers(0, 4, 300)
    returns = np.where(repeats[:, None] > 0, VALUES, 20 * VALUES)
    expected = weights(VALUES.repeat(repeats, axis=0), measure)
    assert weights(returns, measure, probabilities=repeats) == pytest.approx(expected, abs=1e-6)


def test_labelled_probabilities_are_matched_to_the_rows():
    p = pd.Series(0.98 ** np.arange(300.0), TABLE.index)
    expected = weights(TABLE, probabilities=p.to_numpy())
    assert weights(TABLE, probabilities=p[::-1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "view",
    [np.asarray, np.asfortranarray, lambda r: np.asfortranarray(r)[9:], lambda r: r[:, ::2]],
)
@pytest.mark.parametrize("labelled", [False, True])
def test_float64_returns_are_neither_copied_nor_changed(view, labelled):
    values = view(skewed_returns(20_000, 200))
    values.setflags(write=False)
    returns = pd.DataFrame(values, copy=False) if labelled else values
    weights(returns[:100], confidence=0.5)
    tracemalloc.start()
    rb.solve(rb.Scenarios(returns))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 0.3 * values.nbytes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "ccd"}, "budgets only volatility"),
        ({"excess_returns": -1e200}, "too extreme"),
        ({"excess_returns": -1e-3, "c": 1e-300}, "too extreme"),
    ],
)
def test_what_scenarios_cannot_take_is_refused(arguments, message):
    with pytest.raises(rb.InputError, match=message):
        rb.solve(rb.Scenarios(TABLE), **arguments)


@pytest.mark.parametrize("function", [rb.naive, rb.least_squares, rb.solve_stack])
def test_functions_of_a_covariance_refuse_scenarios(function):
    with pytest.raises(rb.InputError, match="not Scenarios"):
        function(rb.Scenarios(TABLE))


def test_a_covariance_refuses_bundle():
    with pytest.raises(rb.InputError, match="is for Scenarios"):
        rb.solve(TABLE.cov(), method="bundle")


def test_a_result_names_its_measure_and_has_the_sample_figures():
    benchmark = pd.Series(0.2, TABLE.columns)
    result = rb.solve(rb.Scenarios(TABLE, "cdar", confidence=0.975), benchmark=benchmark)
    result = pickle.loads(pickle.dumps(result))
    assert (result.measure, result.confidence, result.method) == ("cdar", 0.975, "bundle")
    assert result.volatility == pytest.approx((TABLE @ result.weights).std())
    assert result.tracking_error == pytest.approx((TABLE @ (result.weights - benchmark)).std())
    assert f", 97.5% CDaR {result.risk:.2%}" in repr(result)
    assert "risk from 95% CVaR" in repr(rb.solve(rb.Scenarios(TABLE), c=2.0))


@pytest.mark.parametrize("measure", MEASURES)
def test_decompose_gives_the_measure_and_its_slope(measure):
    x = np.array([0.5, -0.2, 0.3, 0.0, 0.6])
    portfolio = rb.decompose(rb.Scenarios(VALUES, measure), x)
    assert portfolio.risk == pytest.approx(plain(measure, VALUES @ x))
    slopes = [
        (plain(measure, VALUES @ (x + step)) - plain(measure, VALUES @ (x - step))) / 2e-7
        for step in 1e-7 * np.eye(5)
    ]
    assert portfolio.marginal_risk == pytest.approx(slopes, rel=1e-4)


def test_decompose_splits_a_risk_below_0_but_not_one_of_0():
    gains = np.abs(VALUES)
    risk = rb.decompose(rb.Scenarios(gains), np.ones(5)).risk
    assert risk == pytest.approx(plain("cvar", gains.sum(axis=1)))
    assert risk < 0
    with pytest.raises(rb.InputError, match="maximum drawdown is 0"):
        rb.decompose(rb.Scenarios(gains, "max_drawdown"), np.ones(5))


@pytest.mark.parametrize("measure", MEASURES)
def test_decompose_does_not_split_the_rounding_of_a_perfect_hedge(measure):
    hedged = rb.Scenarios(np.c_[VALUES, -VALUES[:, 0] / 3], measure)
    with pytest.raises(rb.InputError, match="is 0, so it has no shares"):
        rb.decompose(hedged, [0.1, 0, 0, 0, 0, 0.3])


@pytest.mark.parametrize("measure", ["cvar", "evar", "cdar", "edar"])
def test_a_tail_given_as_the_confidence_draws_one_warning(measure):
    returns = np.random.default_rng(0).normal(-0.002, 0.01, (200, 3))
    with pytest.warns(rb.RiskBudgetWarning, match="worst 95% .* give confidence=0.95") as caught:
        rb.solve(rb.Scenarios(returns, measure, confidence=0.05))
    assert [each.message.cause for each in caught] == ["units"]


def test_a_backtest_and_a_mandate_warn_of_that_once():
    returns = np.random.default_rng(0).normal(-0.005, 0.01, (200, 3))
    prices = pd.DataFrame(np.cumprod(1 + returns, 0), pd.bdate_range("2021", periods=200), [*"ABC"])
    given = {"risk": "cvar", "confidence": 0.05, "window": 100}
    mandate = rb.Mandate(prices=prices, **given)
    for call in (lambda: rb.backtest(prices, **given), mandate.solve, mandate.backtest):
        with pytest.warns(rb.RiskBudgetWarning, match="^At confidence=0.05") as caught:
            call()
        assert len(caught) == 1


def test_a_measure_with_no_tail_has_no_use_for_the_confidence():
    returns = np.random.default_rng(0).normal(0, 0.01, (200, 3))
    rb.solve(rb.Scenarios(returns, "gini", confidence=0.05))
