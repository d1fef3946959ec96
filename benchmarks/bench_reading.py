"""Reading five years of daily prices or attributes, against pandas' own read of the same file."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from riskbudget._inputs.labels import Assets
from riskbudget._inputs.snapshots import Snapshots
from riskbudget._io.attributes import read_attributes
from riskbudget._io.history import read_prices
from riskbudget._studies.bench import timing

from .common import QUICK, grid, skip, unit

DATES, ASSETS = (60, 30) if QUICK else (1260, 3000)


def write_prices(path, layout):
    steps = np.random.default_rng(0).normal(0.0, 0.02, (DATES, ASSETS))
    dates = pd.bdate_range("2020-01-01", periods=DATES, name="date")
    tickers = pd.Index([f"S{number}" for number in range(ASSETS)], name="ticker")
    table = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, tickers).round(2)
    if layout == "long":
        table = table.melt(value_name="close", ignore_index=False)
    getattr(table, f"to_{path.suffix[1:]}")(path)


class Reading:
    """From a path to checked prices by date and asset."""

    param_names = ("layout", "format")
    params = grid(("wide", "long"), ("csv", "parquet"))
    timeout = 300

    def setup(self, layout, file_format):
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, f"prices.{file_format}")
        try:
            write_prices(self.path, layout)
        except ImportError:
            skip("Parquet needs pyarrow")

    def teardown(self, layout, file_format):
        self.folder.cleanup()

    @unit("seconds")
    def track_seconds(self, layout, file_format):
        return min(timing.elapsed(lambda: read_prices(self.path)) for _ in range(3))

    @unit("reads by pandas")
    def track_ratio(self, layout, file_format):
        read = getattr(pd, f"read_{file_format}")
        by_pandas = min(timing.elapsed(lambda: read(self.path)) for _ in range(3))
        return self.track_seconds(layout, file_format) / by_pandas


def write_attributes(path, dates=DATES):
    """Three columns of groups and five of numbers, for every asset at every date."""
    rng, tickers = np.random.default_rng(0), [f"S{number}" for number in range(ASSETS)]
    days = pd.bdate_range("2020-01-01", periods=dates)
    index = pd.MultiIndex.from_product([days, tickers], names=["date", "ticker"])
    groups = {
        name: np.tile([f"{name} {code}" for code in rng.integers(count, size=ASSETS)], dates)
        for name, count in (("sector", 11), ("industry", 60), ("land", 20))
    }
    numbers = {name: rng.normal(size=len(index)).round(3) for name in ("a", "b", "c", "d")}
    sizes = {"size": rng.lognormal(8, 1, len(index)).round(2)}
    pd.DataFrame(groups | sizes | numbers, index).to_csv(path)
    return tickers


class DatedAttributes:
    """From a path to checked snapshots. A quarter of the dates keeps the set-up short."""

    timeout = 300

    def setup(self):
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "attributes.csv")
        self.tickers = write_attributes(self.path, DATES // 4)

    def teardown(self):
        self.folder.cleanup()

    def read(self):
        table = read_attributes(self.path, assets=self.tickers).value
        return Snapshots(table, Assets(ASSETS, pd.Index(self.tickers))).at(None)

    @unit("reads by pandas")
    def track_ratio(self):
        by_pandas = min(timing.elapsed(lambda: pd.read_csv(self.path)) for _ in range(3))
        return min(timing.elapsed(self.read) for _ in range(3)) / by_pandas

    @unit("sizes of the file")
    def track_memory(self):
        tracemalloc.start()
        self.read()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / self.path.stat().st_size
