import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from riskbudget._cli import main

ASSETS = ["GOV", "CORP", "TECH", "BANK", "NA"]


class Command:
    """Runs `riskbudget` in this process."""

    def __call__(self, *arguments, exit_code=0):
        done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == exit_code, done.stderr
        return done

    def table(self, *arguments):
        text = io.StringIO(self(*arguments, "--format", "csv").stdout)
        return pd.read_csv(text, index_col="asset", keep_default_na=False, na_values=[""])

    def refusal(self, *arguments, exit_code=2):
        done = self(*arguments, exit_code=exit_code)
        assert not done.stdout
        return done.stderr


@pytest.fixture
def run():
    return Command()


@pytest.fixture
def prices(tmp_path, monkeypatch):
    """The contents of prices.csv, in a working folder that also has sectors.csv and held.csv."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((200, 5)) + 0.6 * rng.standard_normal((200, 1))
    growth = 1 + shocks * [0.003, 0.004, 0.015, 0.012, 0.01]
    dates = pd.bdate_range("2023-01-02", periods=200, name="date")
    table = pd.DataFrame(100 * growth.cumprod(axis=0), dates, ASSETS)
    table.to_csv("prices.csv")
    Path("sectors.csv").write_text(
        "asset,class\nNA,Equity\nBANK,Equity\nTECH,Equity\nCORP,Bonds\nGOV,Bonds\n"
    )
    Path("held.csv").write_text("asset,weight\n" + "".join(f"{name},20%\n" for name in ASSETS))
    return table
