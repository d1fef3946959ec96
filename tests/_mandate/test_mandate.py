import copy
import logging
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb

NAMES = ["A", "B", "C"]
VOLATILITIES = np.array([0.2, 0.1, 0.05])
COV = pd.DataFrame(np.diag(VOLATILITIES**2), NAMES, NAMES)
#: Uncorrelated assets with equal budgets are held in inverse proportion to their volatility.
PARITY = np.array([1, 2, 4]) / 7


def shares_of_risk(weights, cov):
    return (weights * (cov @ weights) / (weights @ cov @ weights)).to_numpy()


def test_it_cannot_be_changed():
    mandate = rb.Mandate(cov=COV, window=60)
    for change in (lambda: setattr(mandate, "window", 5), lambda: delattr(mandate, "window")):
        with pytest.raises(AttributeError, match="replace"):
            change()
    assert (mandate.replace(window=5).window, mandate.window) == (5, 60)
    assert mandate.replace(window=None).window is None


def test_changing_what_it_was_given_or_gives_out_leaves_it_as_it_was():
    cov, budgets, caps = COV.copy(), dict.fromkeys(NAMES, 1), np.ones(3)
    mandate = rb.Mandate(cov=cov, budgets=budgets, rules=[rb.Bounds(upper=caps)])
    handed_out = mandate.cov
    cov.iloc[0, 0] = handed_out.iloc[1, 1] = budgets["A"] = mandate.budgets["B"] = 9
    caps[:] = 0.4
    assert_allclose(mandate.solve().weights, PARITY)


def test_mandates_that_say_the_same_are_equal():
    settings = {"cov": COV, "rules": ["A >= 20%", rb.Bounds(upper=0.5)], "max_weight": "60%"}
    mandate = rb.Mandate(**settings)
    for same in (
        rb.Mandate(**settings | {"max_weight": 0.6}),
        pickle.loads(pickle.dumps(mandate)),
        copy.deepcopy(mandate),
    ):
        assert same == mandate
        assert hash(same) == hash(mandate)
    for change in ({"cov": 2 * COV}, {"rules": ["A >= 20%", rb.Bounds(upper=0.6)]}, {"c": 2}):
        assert mandate.replace(**change) != mandate
    assert rb.Mandate(estimator=lambda r: r.cov()) != rb.Mandate(estimator=lambda r: 2 * r.cov())


def test_a_pickle_of_it_and_of_its_answers_names_nothing_private(prices):
    Path("fund.toml").write_text('prices = {path = "prices.csv", date_order = "ymd"}\nwindow = 60')
    mandate = rb.Mandate.load("fund.toml").replace(current="held.csv", rules=rb.Bounds(upper=0.5))
    for value in (mandate, mandate.solve(), mandate.check(), mandate.backtest()):
        assert b"riskbudget._" not in (stored := pickle.dumps(value))
        assert repr(pickle.loads(stored)) == repr(value)


def test_what_a_setting_gives_can_be_given_back(prices):
    mandate = rb.Mandate(
        prices=[Path("prices.csv"), {"path": "prices.csv", "missing": -9}],
        budgets={"column": "size"},
        rebalance=pd.to_datetime(["2023-05-05", "2023-07-03"]),
        rules="GOV <= 30%",
    )
    names = ("prices", "budgets", "rebalance", "rules")
    assert rb.Mandate(**{name: getattr(mandate, name) for name in names}) == mandate


def test_a_source_of_risk_takes_the_place_of_another():
    assert_allclose(rb.Mandate(prices="missing.csv").solve(cov=COV).weights, PARITY)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"windw": 5}, "'windw' is not a setting. Did you mean 'window'"),
        ({"constraints": []}, "Did you mean 'rules'"),
        ({"max_weight": 5}, "max_weight is a fraction, so 5 means 500%"),
        ({"prices": "a.csv", "cov": COV}, "prices and cov cannot go together"),
        ({"prices": {"path": "a.xlsx", "shet": "x"}}, "Did you mean 'sheet'"),
        ({"prices": {"file": "a.xlsx"}}, "prices must be a file"),
        ({"prices": [COV, COV]}, "one table, or a list of files"),
        ({"signs": {"A": 2}}, "signs has 'A', which must be 1, -1, long or short"),
        ({"excess_returns": {"A": 5}}, "Write 5% or 0.05"),
    ],
)
def test_a_wrong_setting_is_refused_at_once(settings, message):
    with pytest.raises(rb.InputError, match=message):
        rb.Mandate(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "Give prices, returns, cov or example"),
        ({"cov": COV.to_numpy()}, "has no labels"),
        ({"cov": COV, "max_turnover": 0.1}, "Give them with current"),
        ({"cov": COV, "current": {"X": 1}}, "current holds none of the assets"),
        ({"cov": COV, "budgets": "size"}, "there is no attributes"),
        ({"cov": COV, "risk": "cvar"}, 'risk="cvar" is measured on a history'),
        ({"prices": -COV.reset_index(drop=True)}, "The price of A"),
        ({"exposures": COV, "factor_cov": "f.csv", "specific_risk": "s.csv"}, "three files"),
    ],
)
def test_errors_name_keywords_and_no_flag(settings, message):
    with pytest.raises(rb.InputError, match=message) as caught:
        rb.Mandate(**settings).solve()
    assert "--" not in str(caught.value)


def test_it_prints_nothing_and_logs_what_it_read(prices, capsys, caplog):
    with caplog.at_level(logging.INFO, "riskbudget"):
        rb.Mandate(prices="prices.csv", window=60).solve()
    assert capsys.readouterr() == ("", "")
    assert [text.split()[0] for text in caplog.messages] == ["Read", "Using"]


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(rb.RiskBudgetWarning, match="before that") as caught:
        rb.Mandate(cov=COV, max_weight=0.5, target_volatility=0.1).solve()
    assert [warning.filename for warning in caught] == [__file__]


def test_its_result_prints_as_the_command_does(run, prices):
    result = rb.Mandate(prices="prices.csv", current="held.csv").solve()
    printed = run("solve", "--prices", "prices.csv", "--current", "held.csv").stdout
    assert str(result).splitlines()[:-1] == printed.splitlines()[:-1]


def test_trades_start_from_holdings_in_any_spelling_and_end_with_those_that_left():
    trades = rb.Mandate(cov=COV).solve(current={"GONE": 0.1, "a": "40%", "C": 0.5}).trades
    assert list(trades.index) == [*NAMES, "GONE"]
    assert_allclose(trades, [*(PARITY - [0.4, 0, 0.5]), -0.1])
    assert rb.Mandate(cov=COV).solve().trades is None


@pytest.mark.parametrize("holds", ["volatility", "variance"])
def test_a_factor_model_may_be_three_tables(holds):
    specific = pd.Series(VOLATILITIES, NAMES) ** (2 if holds == "variance" else 1)
    exposures = pd.DataFrame({"Market": [1.2, 1.0, 0.3]}, NAMES)
    factor_cov = pd.DataFrame([[0.02]], ["Market"], ["Market"])
    mandate = rb.Mandate(exposures=exposures, factor_cov=factor_cov, specific_risk=specific)
    weights = mandate.solve(specific_risk_as=holds).weights
    assert_allclose(shares_of_risk(weights, exposures @ factor_cov @ exposures.T + COV), 1 / 3)
    with pytest.raises(rb.InputError, match="Say what specific_risk holds"):
        mandate.solve()


def test_a_half_life_chooses_ewma(run, prices):
    cov = prices.pct_change()[1:].ewm(halflife=20).cov().loc[prices.index[-1]]
    weights = run.table("solve", "--prices", "prices.csv", "--half-life", 20).weight
    assert_allclose(shares_of_risk(weights, cov), 0.2, rtol=1e-6)
    with pytest.warns(rb.RiskBudgetWarning, match='Ignored half_life: it is for estimator="ewma"'):
        rb.Mandate(prices=prices, half_life=20, estimator="sample").solve()


def test_a_number_of_factors_chooses_pca(prices):
    """As many factors as assets make the sample covariance."""
    result = rb.Mandate(prices=prices, factors=5).solve()
    assert_allclose(shares_of_risk(result.weights, prices.pct_change().cov()), 0.2, rtol=1e-6)
    assert len(result.by_factor()) == 5 + 1


def test_an_estimator_of_ones_own_is_made_yearly(prices):
    result = rb.Mandate(prices=prices, estimator=lambda returns: returns.cov()).solve()
    assert result.volatility == pytest.approx(
        252**0.5 * (prices.pct_change() @ result.weights).std()
    )


@pytest.mark.parametrize(
    "given", ["mu.csv", "mu", '{GOV="1%", CORP=0.02, TECH=0.05, BANK=0.04, NA=0}']
)
def test_expected_returns_are_yearly(run, prices, given):
    mu = pd.Series([0.01, 0.02, 0.05, 0.04, 0.0], prices.columns, name="mu")
    mu.to_csv("facts.csv", index_label="asset")
    (100 * mu).rename("Return (%)").to_csv("mu.csv", index_label="asset")
    flags = "--attributes", "facts.csv", "--excess-returns", given, "--c", 3
    x = run.table("solve", "--prices", "prices.csv", "--estimator", "sample", *flags).weight
    cov = 252 * prices.pct_change().cov()
    contributions = x * (3 * cov @ x / np.sqrt(x @ cov @ x) - mu)
    assert_allclose(contributions / contributions.sum(), 0.2, rtol=1e-6)


@pytest.mark.parametrize(
    ("measure", "years"), [("worst_loss", 1 / 252), ("max_drawdown", 199 / 252)]
)
def test_beside_a_measure_expected_returns_are_for_its_own_period(prices, measure, years):
    mandate = rb.Mandate(prices=prices, risk=measure, c=5)
    result = mandate.solve(excess_returns=dict.fromkeys(prices, 0.03))
    alone = rb.decompose(rb.Scenarios(prices.pct_change()[1:], measure), result.weights).risk
    assert result.risk == pytest.approx(5 * alone - 0.03 * years)


def test_returns_in_percent_with_nothing_to_show_it_are_queried(run, prices):
    Path("mu.csv").write_text("asset,return\nGOV,1\nCORP,2\nTECH,5\nBANK,4\nNA,0\n")
    assert "--units" in run.refusal("solve", "--prices", "prices.csv", "--excess-returns", "mu.csv")


@pytest.mark.parametrize("given", ["signs.csv", "side", '{NA = "short"}'])
def test_signs_choose_the_short_positions(run, prices, given):
    signs = pd.Series([1, 1, 1, 1, -1], prices.columns, name="side")
    signs.to_csv("signs.csv", index_label="asset")
    flags = "--estimator", "sample", "--attributes", "signs.csv", "--signs", given
    weights = run.table("solve", "--prices", "prices.csv", *flags).weight
    assert_allclose(np.sign(weights), signs)
    assert_allclose(shares_of_risk(weights, prices.pct_change().cov()), 0.2, rtol=1e-6)


def test_each_file_takes_its_own_hints_before_those_for_all(run, prices):
    with pd.ExcelWriter("book.xlsx") as book:
        prices[:60].to_excel(book, sheet_name="old")
        prices.to_excel(book, sheet_name="new")
        plans = {"low": 1, "high": [3, 2, 5, 5, 5]}
        pd.DataFrame(plans, prices.columns.rename("asset")).to_excel(book, sheet_name="plans")
    budgets = '{path = "book.xlsx", sheet = "plans", column = "high"}'
    flags = "--prices", "book.xlsx", "--sheet", "new", "--column", "low", "--budgets", budgets
    weights = run.table("solve", *flags, "--estimator", "sample").weight
    assert_allclose(
        20 * shares_of_risk(weights, prices.pct_change().cov()), plans["high"], rtol=1e-6
    )


def test_a_group_that_is_called_path_is_no_file():
    kinds = pd.Series(["path", "column", "column"], NAMES)
    result = rb.Mandate(cov=COV, attributes=kinds, budgets={"path": "50%", "column": "50%"}).solve()
    assert_allclose(result.relative_contributions, [0.5, 0.25, 0.25])


def test_turnover_gives_way_only_where_the_setting_says(prices):
    mandate = rb.Mandate(prices=prices, window=60, current="held.csv", max_turnover="1%")
    mandate = mandate.replace(rules="GOV >= 30%", formulation="scale_free")
    for settings in ({}, {"as_of": "2023-06-30", "on_turnover": "raise"}):
        with pytest.raises(rb.InfeasibleError) as caught:
            mandate.solve(**settings)
        assert caught.value.least_turnover == pytest.approx(0.2)
    for settings in ({"on_turnover": "give-way"}, {"as_of": "2023-06-30"}):
        with pytest.warns(rb.RiskBudgetWarning, match="raised to 20.0001%"):
            assert mandate.solve(**settings).trades.abs().sum() == pytest.approx(0.2, abs=2e-6)


def test_in_a_backtest_a_date_can_fail_for_its_turnover(prices):
    prices.loc["2023-07-11":, "BANK"] = np.nan
    mandate = rb.Mandate(prices=prices, window=60, max_turnover="1%", formulation="scale_free")
    assert "raised" in mandate.backtest().flags["2023-07-31"]
    with pytest.raises(rb.InfeasibleError, match="2023-07-31"):
        mandate.backtest(on_turnover="raise")


def test_a_time_in_another_zone_is_put_on_the_clock_of_the_prices(prices):
    prices.index = pd.date_range("2023-01-02", periods=200, freq="h", tz="America/New_York")
    result = rb.Mandate(prices=prices).solve(as_of="2023-01-05T15:00+00:00")
    assert result.record["settings"]["as_of"] == "2023-01-05T15:00:00+00:00"
    expected = rb.Mandate(prices=prices[:"2023-01-05 10:00"]).solve().weights
    assert_allclose(result.weights, expected)


def test_a_warning_that_may_explain_a_refusal_comes_with_it():
    with pytest.warns(rb.RiskBudgetWarning, match="own period"), pytest.raises(rb.InfeasibleError):
        rb.Mandate(cov=COV, rules="volatility <= 1%").solve()


@pytest.mark.parametrize("verb", ["solve", "check"])
def test_holdings_that_total_100_are_not_taken_for_fractions_in_silence(verb):
    with pytest.warns(rb.RiskBudgetWarning, match="10,000% of the net value"):
        getattr(rb.Mandate(cov=COV), verb)(current={"A": 60, "B": 40})


def test_a_benchmark_may_be_a_table_for_each_date(prices):
    index = {"2023-01-02": pd.Series({"GOV": 1.0}), "2023-06-01": pd.Series({"GOV": 1, "NA": 3})}
    mandate = rb.Mandate(prices=prices, window=60, benchmark=index)
    for as_of, expected in (("2023-05-31", 0.0), ("2023-06-01", 0.75)):
        assert mandate.solve(as_of=as_of).to_frame().benchmark_weight["NA"] == expected


def test_members_whose_spells_have_all_ended_are_not_blamed_on_the_window(prices):
    spells = pd.DataFrame({"ticker": prices.columns, "start": "2010-01-04", "end": "2015-01-02"})
    with pytest.raises(rb.InputError, match="no member at any rebalance date"):
        rb.Mandate(prices=prices, window=60, attributes=spells).backtest()
