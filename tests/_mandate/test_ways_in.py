"""Random mandates give one answer: from objects, files and the command; today and in a backtest."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb

pytestmark = pytest.mark.filterwarnings("ignore::riskbudget.RiskBudgetWarning")

#: The settings that `rb.backtest` has under the same name.
SHARED = {
    *("window", "rebalance", "estimator", "risk", "formulation", "budgets", "benchmark", "signs"),
    *("max_turnover", "target_volatility", "max_leverage", "cost_bps", "cash_rate"),
}


def draw(seed):
    """Prices with gaps, attributes that may have dates, and settings that TOML can hold."""
    rng = np.random.default_rng(seed)
    count, days = int(rng.integers(6, 12)), pd.bdate_range("2022-01-03", periods=190, name="date")
    names = pd.Index([f"S{i}" for i in range(count)])
    shocks = rng.normal(size=(len(days), count)) + 0.7 * rng.normal(size=(len(days), 1))
    growth = 1 + shocks * rng.uniform(0.004, 0.012, count)
    prices = pd.DataFrame(100 * growth.cumprod(axis=0), days, names)
    if rng.random() < 0.6:
        prices.iloc[: rng.integers(20, 70), -1] = np.nan
        prices.iloc[rng.integers(120, 160) :, -2] = np.nan
        prices.iloc[rng.integers(1, 180, 4), 0] = np.nan

    def facts(members):
        kinds = np.resize(["Equity", "Bonds"], count)
        table = pd.DataFrame({"kind": kinds, "size": rng.integers(10, 50, count)}, names)
        return table.rename_axis("asset")[members]

    attributes = facts(np.ones(count, bool))
    if rng.random() < 0.5:
        later = {days[row]: facts(np.arange(count) != row % 3 + 2) for row in (100, 140)}
        attributes = pd.concat({days[0]: attributes} | later, names=["date"])

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    risk = one_of({}, {"estimator": "sample"}, {"half_life": 25}, {"factors": 2}, {"risk": "cvar"})
    limits = one_of(
        {},
        {"max_weight": 0.3, "min_weight": 0.05},
        {"rules": ["Equity >= 55%", "S1 <= 12%"]},
        {"rules": ["each kind within 5% of benchmark"], "benchmark": "size"},
        {"rules": ["volatility <= 14%"]} if "risk" not in risk else {},
        {"rules": ["tracking error <= 2%"], "benchmark": "size"} if "risk" not in risk else {},
        {"signs": {"S1": -1}},
    )
    settings = {"window": int(rng.integers(40, 70)), "formulation": "scale_free"} | risk | limits
    settings |= one_of({}, {"budgets": "size"}, {"budgets": {"Equity": 0.6, "Bonds": 0.4}})
    settings |= one_of({}, {"max_turnover": 0.04}, {"max_turnover": 0.2, "cost_bps": 10})
    settings |= one_of({}, {"target_volatility": 0.12, "max_leverage": 1.4, "cash_rate": 0.02})
    return prices, attributes, settings


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    return json.dumps(value)


def flags(settings):
    for name, value in settings.items():
        if name == "rules":
            yield from (f"--rule={rule}" for rule in value)
        else:
            yield f"--{name.replace('_', '-')}={toml(value) if isinstance(value, dict) else value}"


def by_function(prices, attributes, settings):
    arguments = {name: settings[name] for name in SHARED & settings.keys()}
    if "half_life" in settings:
        arguments["estimator"] = lambda returns: rb.estimation.ewma(returns, settings["half_life"])
    if "factors" in settings:
        arguments["estimator"] = lambda returns: rb.estimation.pca(returns, settings["factors"])
    bounds = rb.Bounds(settings.get("min_weight"), settings.get("max_weight"))
    constraints = [*settings.get("rules", ()), bounds]
    return rb.backtest(prices, attributes=attributes, constraints=constraints, **arguments)


def assert_same(weights, expected, tolerance):
    assert weights.sub(expected, fill_value=0.0).abs().to_numpy().max() < tolerance


@pytest.mark.parametrize("seed", range(40))
def test_every_way_in_gives_the_same_weights(run, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    prices, attributes, settings = draw(seed)
    prices.to_csv("prices.csv")
    attributes.to_csv("facts.csv")
    in_files = {"prices": "prices.csv", "attributes": "facts.csv"} | settings
    Path("fund.toml").write_text("".join(f"{k} = {toml(v)}\n" for k, v in in_files.items()))
    built = rb.Mandate(prices=prices, attributes=attributes, **settings)
    # The weights of a measure are right only to the square root of the certificate's gap.
    tolerance = 2e-4 if "risk" in settings else 1e-6

    history, reference = built.backtest(), by_function(prices, attributes, settings)
    assert_same(history.weights, reference.weights, tolerance)
    np.testing.assert_allclose(history.summary(), reference.summary(), atol=10 * tolerance)
    assert_same(rb.Mandate.load("fund.toml").backtest().weights, history.weights, tolerance)
    rows = pd.read_csv(io.StringIO(run("backtest", *flags(in_files), "--format=csv").stdout))
    typed = rows.pivot(index="date", columns="asset", values="weight").fillna(0.0)
    assert_same(typed.set_axis(history.weights.index), history.weights, tolerance)

    # The last date alone, from the holdings that the one before has drifted to.
    (before, held), (date, expected) = history.weights[-2:].iterrows()
    closes = prices.ffill()
    growth = (closes.loc[date] / closes.loc[before]).fillna(1.0)
    cash = (1 - held.sum()) * (1 + settings.get("cash_rate", 0)) ** ((date - before).days / 365)
    current = held * growth / (held @ growth + cash)
    current.rename("weight").to_csv("held.csv", index_label="asset")
    result = built.solve(as_of=date, current=current)
    assert_same(result.weights, expected, tolerance)
    words = "solve", "--mandate", "fund.toml", "--as-of", date.date(), "--current", "held.csv"
    assert_same(run.table(*words).weight, expected, tolerance)
    assert not built.check(as_of=date, current=result).breaches
