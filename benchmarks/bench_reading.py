"""Reading five years of daily prices, against pandas' own read of the same file."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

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
