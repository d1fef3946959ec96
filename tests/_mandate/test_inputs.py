from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def each(flag, paths):
    return [word for path in paths for word in (flag, path)]


def assert_same_weights(table, expected):
    assert list(table.index) == list(expected.index)
    np.testing.assert_allclose(table.weight, expected.weight, rtol=1e-7)


def test_files_join_on_their_dates(run, prices):
    prices.iloc[5:, :2].to_csv("bonds.csv")
    prices.iloc[::-1, 2:].drop(prices.index[50]).to_csv("shares.csv", date_format="%d/%m/%Y")
    prices[5:].drop(prices.index[50]).to_csv("shared.csv")
    table = run.table("solve", *each("--prices", ["bonds.csv", "shares.csv"]))
    assert_same_weights(table, run.table("solve", "--prices", "shared.csv"))


def test_an_asset_may_go_on_in_another_file_but_not_differ(run, prices):
    prices[:120].to_csv("old.csv")
    prices[100:].to_csv("new.csv")
    flags = each("--prices", ["old.csv", "new.csv"])
    assert_same_weights(run.table("solve", *flags), run.table("solve", "--prices", "prices.csv"))
    (2 * prices[100:]).to_csv("new.csv")
    assert "differ on GOV at 2023-05-22" in run.refusal("solve", *flags)


@pytest.mark.parametrize(("field", "flags"), [("Close", []), ("Kurs", ["--field", "Kurs"])])
def test_a_mandate_lists_a_file_for_each_asset_and_flags_replace_them(run, prices, field, flags):
    Path("data").mkdir()
    for name in prices:
        prices[name].rename(field).to_csv(f"data/{name}.csv")
    Path("data/fund.toml").write_text(f"prices = {[f'{name}.csv' for name in prices]}")
    solve = ["solve", "--mandate", "data/fund.toml", *flags]
    assert_same_weights(run.table(*solve), run.table("solve", "--prices", "prices.csv"))
    two = run.table(*solve, *each("--prices", ["data/NA.csv", "data/GOV.csv"]))
    assert list(two.index) == ["NA", "GOV"]
    assert "input" in run.refusal(*solve, "--output", "data/NA.csv")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda r: r.to_csv("b.csv", index=False), "needs a column of dates"),
        (lambda r: r[::5].to_csv("b.csv"), "daily and weekly"),
        (lambda r: (100 * r).to_csv("b.csv"), "in percent and the other not"),
    ],
)
def test_returns_that_do_not_go_together_are_refused(run, prices, write, message):
    returns = prices.pct_change()[1:]
    returns.iloc[:, :2].to_csv("a.csv")
    write(returns.iloc[:, 2:])
    assert message in run.refusal("solve", *each("--returns", ["a.csv", "b.csv"]))


@pytest.mark.parametrize(
    "flags", [["--missing", "B,C,-9"], each("--missing", ["B", "C", "-9"]), ["--mandate", "m.toml"]]
)
def test_several_codes_may_stand_for_gaps(run, prices, flags):
    Path("m.toml").write_text('missing = ["B", "C", -9]')
    prices.drop(prices.index[1:4]).to_csv("shared.csv")
    coded = prices.astype(object)
    coded.iloc[1:4, 0] = ["B", "C", -9]
    coded.to_csv("coded.csv")
    table = run.table("solve", "--prices", "coded.csv", *flags)
    assert_same_weights(table, run.table("solve", "--prices", "shared.csv"))


def test_a_fund_may_repeat_tickers_outside_the_universe_only(run, prices):
    rows = [
        f"{name},Held,{weight}" for name, weight in zip(prices, (30, 25, 20, 15, 8), strict=True)
    ]
    rows += ["ELM,Other,0.8", "ELM,Other,0.2", "-,Cash,0.6", "-,Cash,0.4"]
    fund = Path("fund.csv")
    fund.write_text("\n".join(["Ticker,Sector,Weight (%)", *rows]))
    solve = ["solve", "--prices", "prices.csv"]
    flags = ["--attributes", fund, "--current", fund, "--budgets", fund]
    table = run.table(*solve, *flags)
    expected = pd.Series([30, 25, 20, 15, 8], prices.columns)
    np.testing.assert_allclose(table.current[[*prices, "ELM"]], [*expected / 100, 0.01])
    np.testing.assert_allclose(table.budget[prices.columns], expected / 98)
    fund.write_text(fund.read_text() + "\nGOV,Held,1")
    for flag in flags[::2]:
        assert "repeated label: 'GOV'" in run.refusal(*solve, flag, fund)


def test_a_group_has_one_budget(run, prices):
    Path("budgets.csv").write_text("Bonds,1\nEquity,1\nBonds,2")
    flags = "--prices", "prices.csv", "--attributes", "sectors.csv", "--budgets", "budgets.csv"
    assert "repeated label: 'Bonds'" in run.refusal("solve", *flags)


def test_a_benchmark_is_a_column_or_a_file_beside_the_mandate(run, prices):
    Path("fund").mkdir()
    Path("caps.csv").write_text("asset,cap\nGOV,0\nCORP,10\nTECH,50\nBANK,40\nNA,0\n")
    Path("fund/index.csv").write_text("Ticker,Price,Weight (%)\nbank,7,40\nTECH,8,50\nCORP,9,10\n")
    Path("fund/a.toml").write_text('benchmark = "index.csv"')
    Path("fund/b.toml").write_text('benchmark = "cap"\nattributes = "../caps.csv"')
    Path("cap").write_text("Not beside the mandate, so not its benchmark.")
    solve = ["solve", "--prices", "prices.csv", "--mandate"]
    assert (
        "benchmark of 3 assets, rescaled from a total of 100" in run(*solve, "fund/a.toml").stderr
    )
    run(*solve, "fund/b.toml")
    run("backtest", *solve[1:], "fund/a.toml", "--window", "60")
    assert "index.csv" in run.refusal(*solve, "fund/a.toml", "--output", "fund/index.csv")


def test_a_benchmark_that_is_not_there_or_holds_an_unknown_asset_is_refused(run, prices):
    solve = ["solve", "--prices", "prices.csv", "--benchmark"]
    assert "there is no --attributes" in run.refusal(*solve, "cap")
    assert "only class" in run.refusal(*solve, "cap", "--attributes", "sectors.csv")
    Path("index.csv").write_text("asset,weight\nGOV,0.5\nTEKH,0.5\n")
    assert "1 whose risk is not known: TEKH" in run.refusal(*solve, "index.csv")
