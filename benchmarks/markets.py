"""Price histories for the benchmarks: real ones where they are at hand."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from .common import QUICK

STOCKS, DATES = (60, 100) if QUICK else (3010, 1260)
SECTORS = 12


def stocks():
    """Daily prices and sectors: the real ones under RISKBUDGET_DATA, or else generated."""
    if not QUICK and (folder := os.environ.get("RISKBUDGET_DATA")):
        folder = Path(folder) / "us-3010"
        prices = pd.read_csv(folder / "prices.csv.gz", index_col=0, parse_dates=True)
        assets = pd.read_csv(folder / "assets.csv", index_col=0, keep_default_na=False)
        return prices, assets["sector"]
    rng = np.random.default_rng(0)
    # The largest sectors are over the cap, as real ones are.
    sizes = np.arange(1, SECTORS + 1) ** 1.5
    sector = rng.choice(SECTORS, STOCKS, p=sizes / sizes.sum())
    returns = rng.normal(0, 0.009, (DATES, 1)) * rng.uniform(0.3, 1.7, STOCKS)
    returns += rng.normal(0, 0.006, (DATES, SECTORS))[:, sector]
    returns += rng.normal(size=(DATES, STOCKS)) * rng.uniform(0.008, 0.03, STOCKS)
    names = [f"S{stock}" for stock in range(STOCKS)]
    dates = pd.bdate_range("2013-07-18", periods=DATES)
    prices = pd.DataFrame(np.exp(returns.cumsum(axis=0)), dates, names)
    return prices, pd.Series([f"Sector {code}" for code in sector], names, name="sector")


def funds():
    """Daily prices of 12 funds under RISKBUDGET_DATA, or else of as many generated stocks."""
    if not QUICK and (folder := os.environ.get("RISKBUDGET_DATA")):
        return pd.read_csv(Path(folder) / "etf" / "prices.csv", index_col=0, parse_dates=True)
    return stocks()[0].iloc[:, :12]
