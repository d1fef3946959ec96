import copy
import io
import itertools
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget import estimation
from riskbudget._backtest import walk
from riskbudget._base.errors import Message, argument
from riskbudget._rebalance import policy
from tests.support.accounts import replay
from tests.support.prices import in_container, ragged_prices, random_prices

SCALE_FREE = {"formulation": "scale_free"}


def drifted(prices, weights):
    """Long holdings just before each rebalance."""
    filled = prices.ffill().loc[weights.index]
    grown = (weights.shift() * filled / filled.shift()).fillna(0.0)[1:]
    return grown.div(grown.sum(axis=1), axis=0)


def failing_at(dates, error):
    def estimator(returns):
        if str(returns.index[-1].date()) in dates:
            raise copy.copy(error)
        return returns.cov()

    return estimator


@pytest.fixture
def solves(monkeypatch):
    """The risk and the start of each solve."""
    calls, real = [], policy.solve_terms

    def spy(terms, cov, *arguments):
        calls.append({"cov": cov, "start": terms.start})
        return real(terms, cov, *arguments)

    monkeypatch.setattr(policy, "solve_terms", spy)
    return calls


@pytest.mark.parametrize(
    "arguments", [{}, {"max_turnover": 0.03}, {"signs": {"C": -1}, "max_turnover": 0.1}]
)
def test_returns_and_turnover_match_a_count_of_shares(arguments):
    prices = ragged_prices()
    result = rb.backtest(prices, 40, cost_bps=25, **arguments, **SCALE_FREE)
    returns, turnover = replay(prices, result.weights, 0.0025)
    assert result.returns.index.equals(returns.index)
    np.testing.assert_allclose(result.returns, returns, atol=1e-14)
    np.testing.assert_allclose(result.turnover, turnover, atol=1e-14)
    assert (result.residual <= 1e-8).all()


def test_turnover_is_limited_from_drifted_holdings_but_not_at_the_first_purchase():
    prices = random_prices()
    result = rb.backtest(prices, 40, max_turnover=0.01, **SCALE_FREE)
    trades = (result.weights[1:] - drifted(prices, result.weights)).abs().sum(axis=1)
    np.testing.assert_allclose(trades, 0.01, atol=1e-9)
    assert result.turnover.iloc[0] == pytest.approx(1.0)
    assert result.flags.empty


@pytest.mark.filterwarnings("ignore:The absolute formulation")
@pytest.mark.parametrize("formulation", ["auto", "scale_free"])
@pytest.mark.parametrize("limit", [0.0, 0.002])
def test_caps_that_need_more_turnover_get_the_least_and_a_flag(formulation, limit):
    prices = random_prices()
    result = rb.backtest(
        prices, 40, max_turnover=limit, constraints=rb.Bounds(0, 0.22), formulation=formulation
    )
    least = 2 * (drifted(prices, result.weights) - 0.22).clip(lower=0).sum(axis=1)
    np.testing.assert_allclose(result.turnover[1:], least.clip(lower=limit), atol=2e-6)
    assert result.flags.index.equals(least.index[least > limit])
    assert len(result.flags)
    assert result.weights.max(axis=None) <= 0.22 + 1e-9


def test_an_ending_counts_as_a_sale_and_may_need_more_turnover():
    prices = ragged_prices()
    result = rb.backtest(prices, 40, max_turnover=0.05, **SCALE_FREE)
    sold = drifted(prices, result.weights).loc["2021-08-31", "D"]
    assert result.flags.index.tolist() == [pd.Timestamp("2021-08-31")]
    assert result.turnover["2021-08-31"] == pytest.approx(2 * sold, abs=2e-6)


def test_an_asset_can_join_on_a_date_that_takes_the_least_turnover():
    prices = ragged_prices()
    prices.loc["2021-06-01":, "A"] *= 1.3
    result = rb.backtest(prices, 40, max_turnover=0.01, constraints="A <= 30%", **SCALE_FREE)
    assert "2021-06-30" in result.flags.index
    assert result.weights.loc["2021-06-30", "B"] > 0


def test_a_curved_limit_gets_the_least_turnover_too():
    prices = random_prices(2, 70)
    radius = 0.1 * np.sqrt(2)  # The first asset has from 40% to 60%.
    prices.loc["2021-03-01":, "A"] *= 1.3
    limit = rb.Distance([0.5, 0.5], radius)
    result = rb.backtest(prices, 40, max_turnover=0.01, constraints=limit, **SCALE_FREE)
    least = 2 * (drifted(prices, result.weights)["A"].iloc[0] - 0.6)
    assert result.turnover.iloc[1] == pytest.approx(least, abs=2e-4)
    assert len(result.flags) == 1


def test_a_failure_keeps_its_type_and_details_and_names_its_date():
    with pytest.raises(rb.InfeasibleError, match="At the rebalance of 2021-08-31") as caught:
        rb.backtest(ragged_prices(), 40, max_turnover=0.1, constraints="D >= 5%", **SCALE_FREE)
    assert caught.value.conflict == ("D >= 5%",)


def test_a_dated_error_keeps_the_terms_of_its_message():
    term = argument("method", "auto")

    def estimator(_):
        raise rb.InputError(Message("Use ", term, "."))

    with pytest.raises(rb.InputError, match='2021-02-26: Use method="auto"') as caught:
        rb.backtest(random_prices(), 40, estimator=estimator)
    assert term in caught.value.args[0].parts


@pytest.mark.parametrize("error", [ZeroDivisionError("no"), KeyError("A")])
def test_an_estimators_own_error_names_its_date(error):
    with pytest.raises(type(error), match="2021-04-30"):
        rb.backtest(random_prices(), 40, estimator=failing_at(["2021-04-30"], error))


def test_holding_makes_no_trade_and_goes_on():
    prices = random_prices()
    estimator = failing_at(["2021-02-26", "2021-05-31"], ValueError("no estimate"))
    with pytest.warns(rb.RiskBudgetWarning, match="no estimate.*2 dates: 2021-02-26, 2021-05-31"):
        result = rb.backtest(prices, 40, estimator=estimator, cost_bps=10, on_error="hold")
    assert result.weights.index[0] == pd.Timestamp("2021-03-31")
    assert result.flags.tolist() == 2 * ["Held: no estimate"]
    assert result.turnover["2021-05-31"] == 0
    assert result.formulation["2021-05-31":"2021-06-30"].tolist() == ["held", "absolute"]
    np.testing.assert_allclose(result.returns, replay(prices, result.weights, 1e-3)[0], atol=1e-14)
    assert "Failed and held at 2 dates" in repr(result)


@pytest.mark.parametrize("error", [np.linalg.LinAlgError("singular"), FloatingPointError("ill")])
def test_an_estimator_that_refuses_its_data_is_held(error):
    estimator = failing_at(["2021-05-31"], error)
    result = rb.backtest(random_prices(), 40, estimator=estimator, on_error="hold")
    assert result.flags.tolist() == [f"Held: {error}"]


@pytest.mark.parametrize("kind", [AttributeError, TypeError, KeyError, NameError, MemoryError])
def test_holding_hides_no_fault_of_an_estimator(kind):
    estimator = failing_at(["2021-05-31"], kind("a bug"))
    with pytest.raises(kind, match="2021-05-31"):
        rb.backtest(random_prices(), 40, estimator=estimator, on_error="hold")


@pytest.mark.parametrize(
    ("bug", "message"),
    [
        (lambda returns: bool(returns.mean()), "ValueError.*truth value"),
        (lambda returns: returns.to_numpy() @ np.ones(2), "ValueError.*matmul"),
        (lambda returns: 1 / (len(returns) - 40), "ZeroDivisionError"),
    ],
)
def test_an_error_that_may_be_a_bug_is_held_with_one_warning(bug, message):
    def estimator(returns):
        if returns.index[-1].month in (5, 6):
            bug(returns)
        return returns.cov()

    with pytest.warns(rb.RiskBudgetWarning, match=f"{message}.*2021-05-31, 2021-06-30") as caught:
        result = rb.backtest(random_prices(), 40, estimator=estimator, on_error="hold")
    assert (len(caught), caught[0].filename, len(result.flags)) == (1, __file__, 2)


def test_holding_hides_no_estimate_of_the_wrong_size():
    with pytest.raises(rb.InputError, match=r"2021-06-30.*shape \(4, 4\) for 5 assets"):
        rb.backtest(ragged_prices(), 40, estimator=lambda _: np.eye(4), on_error="hold")


def test_holding_hides_no_fault_of_a_projection():
    def project(weights):
        return weights if weights[1] == 0 else weights + np.zeros(2)  # B lists late.

    with pytest.raises(ValueError, match=r"2021-06-30.*broadcast"):
        rb.backtest(ragged_prices(), 40, constraints=rb.ConvexSet(project), on_error="hold")


@pytest.mark.filterwarnings("ignore:The price jumps")
def test_a_short_position_that_ruins_the_portfolio_is_an_error():
    prices = random_prices()
    prices.loc["2021-05-10":, "A"] *= 10
    with pytest.raises(rb.NoSolutionError, match=r"2021-04-30.*loses all"):
        rb.backtest(prices, 40, signs={"A": -1})


def test_all_dates_that_fall_back_share_one_warning():
    with pytest.warns(rb.RiskBudgetWarning, match="scale_free") as caught:
        result = rb.backtest(random_prices(), 40, constraints="A + 2 * E >= 150%")
    count = (result.formulation == "scale_free").sum()
    assert len(caught) == 1 < count
    assert f"at {count} of 10 dates" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert caught[0].message.cause == "no_lambda"


def warnings_by_cause(caught):
    messages = {each.message.cause: str(each.message) for each in caught}
    assert len(messages) == len(caught)
    return messages


def test_the_warning_says_what_switching_formulations_traded(data):
    prices = pd.read_csv(data / "etf" / "prices.csv", index_col=0, parse_dates=True)
    with pytest.warns(rb.RiskBudgetWarning) as caught:
        result = rb.backtest(prices, constraints="SPY + IWM + EEM + VNQ >= 30%")
    returns, turnover = replay(prices, result.weights, 0.0)
    turnover, years = np.array(turnover[1:]), len(returns) / 252
    switched = np.array([one != two for one, two in itertools.pairwise(result.formulation)])
    assert warnings_by_cause(caught)["no_lambda"].endswith(
        f"switched at {switched.sum()} rebalances, with a mean turnover of"
        f" {turnover[switched].mean():.1%} against {turnover[~switched].mean():.1%} at the others."
        " Of a turnover of 151% a year, the switches traded"
        f" {turnover[switched].sum() / years:.0%}."
    )


def test_each_cause_has_one_warning_and_weak_budgets_tell_of_their_worst_date(monkeypatch):
    real = policy.solve_terms

    def warning(*arguments):
        found = [rb.RiskBudgetWarning("Hm.", cause=cause) for cause in ("weak_budgets", "units")]
        return real(*arguments)[0], found

    monkeypatch.setattr(policy, "solve_terms", warning)
    with pytest.warns(rb.RiskBudgetWarning) as caught:
        result = rb.backtest(random_prices(), 40, constraints="E >= 30%", **SCALE_FREE)
    messages, worst = warnings_by_cause(caught), result.risk_shares["E"].idxmax().date()
    assert messages["weak_budgets"].endswith(f"At the worst, {worst}: Hm.")
    assert messages["units"].startswith("At 10 of 10 dates: 2021-02-26, ")


def test_an_asset_that_the_limits_keep_out_is_reported():
    with pytest.warns(rb.RiskBudgetWarning, match="no room for E") as caught:
        result = rb.backtest(
            random_prices(), 40, "quarterly", constraints="A + B + C + D >= 100%", **SCALE_FREE
        )
    assert [each.message.cause for each in caught] == ["left_out"]
    assert (result.weights["E"] == 0).all()


def test_each_solve_starts_from_the_one_before(solves):
    result = rb.backtest(random_prices(), 40)
    np.testing.assert_array_equal([call["start"] for call in solves[1:]], result.weights[:-1])


def test_fewer_dates_than_assets_use_factors_with_the_same_answer(solves):
    prices = random_prices(60, 70)
    weights = rb.backtest(prices, 30).weights
    assert all(isinstance(call["cov"], rb.FactorModel) for call in solves)
    dense = estimation.ledoit_wolf(prices[: weights.index[-1]].pct_change()[-30:])
    np.testing.assert_allclose(weights.iloc[-1], rb.solve(dense).weights, atol=1e-8)


def test_an_estimator_may_reorder_the_assets():
    one, two = (
        rb.backtest(ragged_prices(), 40, estimator=estimator, budgets=[1, 2, 3, 4, 5]).weights
        for estimator in ("sample", lambda returns: returns.cov().iloc[::-1, ::-1])
    )
    np.testing.assert_allclose(one, two, atol=1e-8)


@pytest.mark.parametrize("library", ["polars", "pyarrow", "xarray"])
def test_prices_may_be_another_librarys_table(library):
    weights = rb.backtest(in_container(library, ragged_prices()), 40).weights
    assert list(weights.columns) == list("ABCDE")
    np.testing.assert_allclose(weights, rb.backtest(ragged_prices(), 40).weights, atol=1e-8)


def test_an_estimate_from_xarray_is_matched_by_its_labels():
    array = pytest.importorskip("xarray").DataArray
    one, two = (
        rb.backtest(random_prices(), 40, estimator=estimator).weights
        for estimator in ("sample", lambda returns: array(returns.cov().iloc[::-1, ::-1]))
    )
    np.testing.assert_allclose(one, two, atol=1e-8)


def test_memory_does_not_grow_with_the_number_of_covariances():
    prices, used = random_prices(300, 42), []

    def estimator(returns):
        used.append(tracemalloc.get_traced_memory()[0])
        return estimation.ledoit_wolf(returns)

    rb.backtest(prices[:31], 30, "daily", estimator=estimator)
    tracemalloc.start()
    try:
        rb.backtest(prices, 30, "daily", estimator=estimator)
    finally:
        tracemalloc.stop()
    assert max(used[3:]) - used[2] < 300 * 300 * 8


def test_the_summary_matches_a_plain_recomputation():
    prices = ragged_prices()
    result = rb.backtest(prices, 40, cost_bps=10, estimator="sample")
    summary, history = result.summary(), prices.ffill().pct_change()
    present = result.weights > 0
    equal = present.div(present.sum(axis=1), axis=0)
    for column, weights in (("portfolio", result.weights), ("equal_weights", equal)):
        returns, turnover = replay(prices, weights, 1e-3)
        growth, years = (1 + returns).cumprod(), len(returns) / 252
        variances = [(history[:date][-40:].fillna(0) @ x).var() for date, x in weights.iterrows()]
        expected = {
            "return": growth.iloc[-1] ** (1 / years) - 1,
            "predicted_volatility": np.sqrt(252 * np.mean(variances)),
            "realised_volatility": np.sqrt(252) * returns.std(),
            "max_drawdown": (1 - growth / growth.cummax().clip(lower=1)).max(),
            "turnover": sum(turnover[1:]) / years,
            "sharpe_ratio": np.sqrt(252) * returns.mean() / returns.std(),
        }
        assert summary[column].to_dict() == pytest.approx(expected)
    assert f"{summary.loc['return', 'portfolio']:.2%}" in repr(pickle.loads(pickle.dumps(result)))
    assert "equal weights" in result._repr_html_()
    np.testing.assert_allclose(result.risk_shares, equal, atol=1e-7)


def test_a_backtest_that_ends_at_its_first_date_still_reports():
    result = rb.backtest(random_prices()[:"2021-02-26"], 40)
    assert result.returns.empty
    assert np.isnan(result.summary().loc["return"]).all()
    assert "with 1 rebalance" in repr(result)


def test_progress_counts_the_dates():
    calls = []
    rb.backtest(random_prices(), 40, "quarterly", progress=lambda *counts: calls.append(counts))
    assert calls == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize(("terminal", "progress"), list(itertools.product([True, False], repeat=2)))
def test_long_runs_show_progress_on_a_terminal_only(monkeypatch, terminal, progress):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(walk, "_LONG_RUN", 0.0)
    rb.backtest(random_prices(), 40, "quarterly", progress=progress)
    assert ("3 of 3 dates" in stream.getvalue()) == (terminal and progress)


def test_real_funds_through_fifteen_years(data):
    prices = pd.read_csv(data / "etf" / "prices.csv", index_col=0, parse_dates=True)
    result = rb.backtest(
        prices, max_turnover=0.02, cost_bps=5, constraints="SHY <= 20%", **SCALE_FREE
    )
    returns, _ = replay(prices[:"2010"], result.weights[:"2010"], 5e-4)
    np.testing.assert_allclose(result.returns[:"2010"], returns, atol=1e-14)
    assert result.turnover[1:].drop(result.flags.index).max() <= 0.02 + 1e-9


def test_a_method_that_needs_the_matrix_gets_it_in_a_short_window():
    prices = random_prices(12, 60)
    weights = rb.backtest(prices, 8, method="newton").weights
    np.testing.assert_allclose(weights, rb.backtest(prices, 8).weights, atol=1e-7)
