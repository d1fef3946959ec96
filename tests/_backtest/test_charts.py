import io
import pickle

import numpy as np
import pytest

import riskbudget as rb
from tests.support.prices import ragged_prices, random_prices, snapshots

matplotlib = pytest.importorskip("matplotlib")


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()][::-1]


def test_few_assets_are_named_and_growth_compounds_the_returns():
    matplotlib.use("Agg")
    result = rb.backtest(ragged_prices().rename(columns={"A": "$^$"}), 40)
    figure = result.plot()
    figure.savefig(io.BytesIO(), dpi=20)
    matplotlib.pyplot.close(figure)
    assert legend(figure) == ["$^$", "B", "C", "D", "E"]
    assert figure.axes[0].lines[-1].get_ydata()[-1] == pytest.approx((1 + result.returns).prod())


def test_many_assets_are_shown_by_group_or_else_by_rank():
    prices = random_prices(100, 70)
    attributes = {"name": list(prices), "risk": 50 * ["low"] + 50 * ["high"]}
    grouped = rb.backtest(prices, 40, attributes=attributes)
    figure = grouped._figure()
    assert legend(figure) == ["low", "high"]
    lowest = figure.axes[1].collections[2].get_paths()[0].vertices[:, 1]
    assert np.isclose(lowest, grouped.weights.iloc[0, :50].sum()).any()
    assert legend(grouped._figure("name"))[19:] == ["81 others"]
    ranks = ["1", "2 to 5", "6 to 10", "11 to 25", "26 to 50", "51 to 100"]
    assert legend(rb.backtest(prices, 40)._figure()) == ranks


def panels(figure):
    return {ax.get_title("left"): ax for ax in figure.axes}


def test_drawdown_is_always_drawn_and_leverage_where_there_is_any():
    assert "Leverage" not in panels(rb.backtest(random_prices(), 40, signs={"C": -1})._figure())
    result = rb.backtest(random_prices(), 40, target_volatility=0.2, benchmark={"A": 1})
    axes = panels(result._figure())
    deepest = [-line.get_ydata().min() for line in axes["Drawdown"].lines]
    expected = result.summary().loc["max_drawdown", ["equal_weights", "benchmark", "portfolio"]]
    assert deepest == pytest.approx(expected.tolist())
    np.testing.assert_allclose(axes["Leverage"].lines[0].get_ydata()[:-1], result.leverage)


def test_groups_follow_the_snapshots():
    result = rb.backtest(random_prices(), 40, attributes=snapshots())
    figure = result._figure("sector")
    assert legend(figure) == ["Bonds", "Stocks", "Gold"]
    floor = panels(figure)["Weight"].collections[-1].get_paths()[0].vertices[:, 1]
    expected = 1 - result.weights.loc["2021-05-31":"2021-07-30", "C"]
    np.testing.assert_allclose(np.unique(floor[floor < 0.999]), np.sort(expected))


def test_a_pickle_keeps_each_row_of_the_attributes_once_and_still_plots():
    result = rb.backtest(random_prices(), 40, "daily", attributes=snapshots())
    stored = pickle.dumps(result)
    assert b"riskbudget._" not in stored
    (columns,) = {id(own): own for entry in result._facts for own, _ in entry}.values()
    assert len(columns["sector"]) <= len(snapshots())
    assert legend(pickle.loads(stored)._figure("sector")) == legend(result._figure("sector"))


def test_a_released_pickle_with_each_dates_own_columns_still_plots():
    result = rb.backtest(random_prices(), 40)
    columns = {"sector": np.array(["Oil", "Oil", "Oil", "Oil", "Gold"], object)}
    opened = object.__new__(rb.Backtest)
    opened.__setstate__(result.__getstate__() | {"_facts": [columns] * len(result.weights)})
    assert legend(opened._figure("sector")) == ["Oil", "Gold"]
