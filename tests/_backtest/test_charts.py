import io

import numpy as np
import pytest

import riskbudget as rb
from tests.support.prices import ragged_prices, random_prices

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
