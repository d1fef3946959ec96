"""Generated prices for backtests."""

import numpy as np
import pandas as pd
import pytest


def random_prices(assets=5, dates=260, seed=0, freq="B"):
    """Assets named A, B, ... that share one factor, from 2021-01-01."""
    rng = np.random.default_rng(seed)
    market, own = rng.normal(size=(dates, 1)), rng.normal(size=(dates, assets))
    returns = (0.7 * market + own) * np.linspace(0.004, 0.02, assets)
    names = [chr(65 + i) if assets <= 26 else f"S{i}" for i in range(assets)]
    index = pd.date_range("2021-01-01", periods=dates, freq=freq)
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), index, names)


def ragged_prices():
    """B lists in April, D ends in August, and C has holidays, two of them at a month's end."""
    prices = random_prices()
    prices.loc[:"2021-04-11", "B"] = np.nan
    prices.loc["2021-08-11":, "D"] = np.nan
    prices.loc[["2021-02-15", "2021-05-31", "2021-09-29", "2021-09-30"], "C"] = np.nan
    return prices


def in_container(library, table):
    """A table by date, as polars, pyarrow or xarray holds it."""
    module, table = pytest.importorskip(library), table.rename_axis("day")
    if library == "xarray":
        return module.DataArray(table)
    build = module.DataFrame if library == "polars" else module.table
    return build({name: column.to_numpy() for name, column in table.reset_index().items()})


def snapshots():
    """By date and ticker. In May, E has left and C has another sector; by August, E is back."""
    rows = [
        ("2021-01-15", "A", "Bonds", 4.0),
        ("2021-01-15", "B", "Bonds", 1.0),
        ("2021-01-15", "C", "Stocks", 3.0),
        ("2021-01-15", "E", "Stocks", 2.0),
        ("2021-05-31", "D", "Stocks", 5.0),
        ("2021-05-31", "A", "Bonds", 3.0),
        ("2021-05-31", "B", "Bonds", 2.0),
        ("2021-05-31", "C", "Gold", 1.0),
        ("2021-07-31", "A", "Bonds", 2.0),  # A Saturday.
        ("2021-07-31", "C", "Stocks", 2.0),
        ("2021-07-31", "D", "Stocks", 6.0),
        ("2021-07-31", "E", "Stocks", 1.0),
    ]
    table = pd.DataFrame(rows, columns=["date", "ticker", "sector", "size"])
    return table.assign(date=pd.to_datetime(table["date"])).set_index(["date", "ticker"])


def snapshot_by(table, date):
    dates = table.index.unique("date")
    return table.loc[dates[dates <= date].max()]


def days(index):
    return index.strftime("%Y-%m-%d").tolist()
