"""The accounts of `test_holdings`, read as counts of shares."""

import pytest

from riskbudget import InputError
from riskbudget._inputs.cash import is_cash
from riskbudget._io.positions import read_positions
from tests._io.test_holdings import ASSETS, EXPORTS

#: The layouts that have a column headed as a count.
IN_SHARES = [name for name, text in EXPORTS.items() if "Quantity" in text or "Shares," in text]


@pytest.mark.parametrize("layout", IN_SHARES)
def test_an_export_gives_its_shares_and_its_cash(save, layout):
    positions = read_positions(save(EXPORTS[layout]), assets=ASSETS).value
    assert positions[["AAA", "BBB"]].tolist() == [150, 200]
    cash = positions.drop(["AAA", "BBB"])
    assert all(map(is_cash, cash.index))
    assert cash.sum() == pytest.approx(1000)


@pytest.mark.parametrize(
    "text",
    [
        'Symbol,Quantity,Price\nAAA,"1,200",412.50\nBBB,300,187.10',
        "Symbol;Quantity;Price\nAAA;1.200;412,50\nBBB;300;187,10",
    ],
)
def test_the_prices_show_whether_a_count_is_in_thousands(save, text):
    assert read_positions(save(text), assets=ASSETS).value.tolist() == [1200, 300]


def test_a_count_that_nothing_explains_is_refused(save):
    with pytest.raises(InputError, match=r"may be 1\.2 or 1200"):
        read_positions(save("Symbol;Quantity;Price\nAAA;1.200;412\nBBB;300;187"), assets=ASSETS)
