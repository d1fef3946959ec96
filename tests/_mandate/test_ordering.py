"""Orders in whole lots."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._cli import main
from riskbudget._orders import search

NAMES = list("ABCDEFGH")


def history(seed=0, names=NAMES):
    rng, n = np.random.default_rng(seed), len(names)
    moves = rng.normal(size=(200, 1)) * rng.uniform(0, 1, n) + rng.normal(size=(200, n))
    growth = np.cumprod(1 + moves * rng.uniform(0.003, 0.015, n), axis=0)
    dates = pd.bdate_range("2023-01-02", periods=200)
    return pd.DataFrame(growth * rng.uniform(20, 300, n), dates, names)


PRICES = history()
LAST = PRICES.iloc[-1]
FUND = rb.Mandate(prices=PRICES, window=150, formulation="scale_free")
HELD = {"current": (1e6 / 8 / LAST).round(), "current_units": "shares"}


def cov_of(prices):
    return rb.estimation.estimate(prices.pct_change().tail(150), periods_per_year=252).to_numpy()


@pytest.mark.parametrize("seed", range(8))
def test_no_way_of_rounding_up_or_down_is_nearer(seed):
    prices = history(seed)
    orders = FUND.orders(prices=prices, nav=12_000)
    table, cov = orders.to_frame(), cov_of(prices)
    unit, target = table.price.to_numpy() / 12_000, table.target.to_numpy()
    ways = unit * (np.floor(target / unit) + list(itertools.product((0, 1), repeat=8)))
    errors, own = ways[ways.sum(axis=1) <= 1] - target, table.weight.to_numpy() - target
    assert orders.tracking_error == pytest.approx(np.sqrt(own @ cov @ own))
    assert own @ cov @ own <= (errors @ cov * errors).sum(axis=1).min() * (1 + 1e-9)


@pytest.mark.parametrize("nav", [1e5, 1e6, 1e9])
@pytest.mark.parametrize(
    "settings",
    [
        {"rules": ["A + B >= 35%", "C <= 8%"], "cost_bps": 20},
        {"signs": {"B": -1}, "max_weight": 0.15},
        {"rules": ["tracking error <= 0.3%"], "benchmark": np.ones(8)},
        {"rules": [rb.Distance(1 / 8, 0.03)], "risk": "cvar"},
        {"max_turnover": 0.1},
        {"rules": ["A + B >= 70%"], "target_volatility": 0.3, "max_leverage": 2, "cost_bps": 20},
    ],
)
def test_orders_keep_the_cash_the_limits_the_lots_and_the_least_trade(settings, nav):
    fund = FUND.replace(**settings)
    fund = fund.replace(formulation="levered") if fund.target_volatility else fund
    held = (nav / 8 / LAST).round()
    orders = fund.orders(
        current=held, current_units="shares", nav=nav, min_trade=nav / 200, lot_size=2
    )
    table = orders.to_frame()
    values, cost = (table.order * LAST).abs(), fund.cost_bps / 1e4
    assert_allclose(table.held + table.order, table.shares)
    assert (table.order % 2 == 0).all()
    assert values[values > 0].min() >= nav / 200
    assert orders.cash == pytest.approx(nav - table.shares @ LAST - cost * values.sum())
    assert table.shares.abs() @ LAST <= (fund.max_leverage or 1) * (nav - orders.cost)
    assert (table.shares * table.target > 0).all()
    assert values.sum() <= (fund.max_turnover or 9) * nav
    assert not fund.check(current=table.weight).breaches


@pytest.mark.filterwarnings("ignore:.*multiplies every weight")
def test_limits_that_hold_before_levering_are_kept_as_a_check_measures_them():
    fund = FUND.replace(rules=["A + B >= 35%"], max_weight=0.2, target_volatility=0.2)
    assert not fund.check(current=fund.orders(nav=50_000).to_frame().weight).breaches


def test_a_position_outside_the_universe_is_closed_whatever_its_size():
    facts = pd.DataFrame({"price": {**LAST, "Gone": 3.0}})
    held = {"A": 1000, "Gone": 7, "Cash": 500}
    orders = FUND.orders(
        attributes=facts, current=held, current_units="shares", lot_size=10, min_trade=1000
    )
    assert orders.nav == pytest.approx(1000 * LAST.A + 21 + 500)
    assert orders.to_frame().loc["Gone"].tolist() == [3, 7, -7, 0, 0, 0]


def test_a_limit_that_no_lots_keep_is_named():
    with pytest.warns(rb.RiskBudgetWarning, match="whole lots.*A == 12.34%"):
        orders = FUND.orders(nav=20_000, rules=["A == 12.34%"])
    assert [limit.name for limit in orders.breaches] == ["A == 12.34%"]
    assert 0 < orders.breaches[0].breach < LAST.A / 20_000


def test_within_the_band_there_are_no_orders():
    with pytest.warns(rb.RiskBudgetWarning, match="no need to trade"):
        assert not FUND.orders(**HELD, min_turnover=1.5).to_frame().order.any()


def test_a_covariance_too_large_to_form_gives_the_same_orders(monkeypatch):
    fund = FUND.replace(prices=history(names=range(60)), window=40, nav=3e5, signs={3: -1})
    expected = fund.orders().to_frame()
    monkeypatch.setattr(search, "_MOST_DENSE", 0)
    assert fund.orders().to_frame().shares.equals(expected.shares)


@pytest.mark.filterwarnings("ignore:The price stands still", "ignore:current totals")
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"prices": PRICES.assign(C=PRICES.C.iloc[:-1])}, r"C \(stale: its last is of 2023-10-05"),
        ({"prices": PRICES.assign(C=PRICES.C.iloc[:-30]).ffill()}, r"C \(stale: it has stood"),
        ({"attributes": LAST.mask(LAST.index == "D", 0).rename("price")}, r"for D \(0\)"),
        ({"returns": PRICES.pct_change().iloc[1:]}, r"A \(missing\)"),
        ({"current": {"A": 1, "Z": 5}, "current_units": "shares"}, r"for Z \(missing\)"),
        ({"nav": None}, "need the account's net value"),
        ({"nav": 1}, "too small to buy a lot"),
        ({"current": HELD["current"]}, 'current_units="shares"'),
    ],
)
def test_what_cannot_be_ordered_is_named(settings, words):
    with pytest.raises(rb.InputError, match=words):
        FUND.replace(nav=1e6).orders(**settings)


def test_orders_pickle_and_are_the_next_holdings():
    first = pickle.loads(pickle.dumps(FUND.orders(nav=1e5, as_of="2023-09-01", cost_bps=10)))
    second = FUND.orders(current=first)
    assert second.to_frame().held.equals(first.to_frame().shares.rename("held"))
    assert second.nav == pytest.approx(first.to_frame().shares @ LAST + first.cash)
    assert_allclose(
        FUND.check(current=first).portfolio.weights, second.to_frame().held * LAST / second.nav
    )


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx"])
def test_the_commands_output_reads_back(kind, tmp_path):
    if kind == "xlsx":
        pytest.importorskip("openpyxl")
    PRICES.to_csv(prices := tmp_path / "prices.csv")
    (held := tmp_path / "held.csv").write_text(
        "Symbol,Quantity,Price,Value\nA,100,10,1000\nb,50,20,1000\nCash,,,9000\nTotal,,,11000"
    )
    output = tmp_path / f"orders.{kind}"
    flags = ["orders", "--prices", prices, "--window", "150", "--current", held, "--output", output]
    done = CliRunner().invoke(main, list(map(str, flags)))
    assert done.exit_code == 0, done.output
    first, second = FUND.orders(current=held), FUND.orders(current=output)
    assert_allclose([first.nav, second.nav], 100 * LAST.A + 50 * LAST.B + 9000)
    assert second.to_frame().held.tolist() == first.to_frame().shares.tolist()


@pytest.mark.filterwarnings("ignore::riskbudget.RiskBudgetWarning")
@pytest.mark.parametrize("seed", range(12))
def test_a_cap_that_holds_before_levering_is_not_met_by_holding_less(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(0, 0.005, (250, 1)) + rng.standard_t(4, (250, 10)) * np.logspace(
        -3, -2, 10
    )
    prices = pd.DataFrame(100 * (1 + returns).cumprod(axis=0), pd.bdate_range("2023", periods=250))
    free = rb.Mandate(prices=prices.add_prefix("F"), formulation="scale_free", budgets=range(1, 11))
    tail = rb.Scenarios(prices.pct_change().to_numpy()[1:])
    cap = 0.95 * rb.decompose(tail, free.solve().weights.to_numpy()).risk
    orders = free.orders(rules=[f"cvar <= {cap:.6%}"], target_volatility=0.2, nav=5e5, lot_size=10)
    assert orders.target.limits[0].binding
    assert not orders.breaches
    assert orders.portfolio.weights.sum() == pytest.approx(orders.target.weights.sum(), rel=0.005)
