import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb

FUND = 'prices = "prices.csv"\nattributes = "sectors.csv"\nrules = ["Equity >= 30%"]\nwindow = 60\n'


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@pytest.mark.parametrize("command", [["solve"], ["backtest"], ["check", "--current", "held.csv"]])
def test_json_has_the_version_the_settings_and_each_files_hash(run, prices, command):
    Path("fund.toml").write_text(FUND)
    record = json.loads(run(*command, "--mandate", "fund.toml", "--format=json").stdout)["record"]
    assert record["version"] == rb.__version__
    resolved = {"estimator": "ledoit-wolf", "periods_per_year": 252, "rules": ["Equity >= 30%"]}
    assert resolved.items() <= record["settings"].items()
    files = ["fund.toml", "prices.csv", "sectors.csv", *command[2:]]
    assert {each["path"]: each["sha256"] for each in record["inputs"]} == {
        path: sha256(path) for path in files
    }


def test_a_workbook_has_it_on_a_sheet(run, prices):
    Path("fund.toml").write_text(FUND + "budgets = {Bonds = 1, Equity = 3}")
    run("solve", "--mandate", "fund.toml", "--output", "a.xlsx")
    rows = pd.read_excel("a.xlsx", "Record").fillna("").to_numpy().tolist()
    assert ["input", "prices", "prices.csv", sha256("prices.csv")] in rows
    assert ["setting", "budgets", "Equity", 3] in rows


@pytest.mark.parametrize("verb", ["solve", "backtest"])
def test_its_settings_make_the_result_again(prices, verb):
    mandate = rb.Mandate(prices="prices.csv", half_life=30, window=60, max_weight="40%")
    first = getattr(mandate, verb)()
    again = rb.Mandate(**json.loads(json.dumps(first.record["settings"])))
    assert getattr(again, verb)().weights.equals(first.weights)


def test_a_table_is_hashed_by_its_labels_and_values_alone(prices):
    def digest(table):
        (given,) = rb.Mandate(prices=table).solve().record["inputs"]
        return given["sha256"]

    by_rows = pd.DataFrame(np.ascontiguousarray(prices), prices.index, prices.columns, copy=False)
    assert digest(by_rows) == digest(prices)
    others = (2 * prices, prices.shift(1, "D"), prices.rename(columns=str.lower))
    assert len({digest(table) for table in (prices, *others)}) == 4


def test_constraint_objects_are_recorded_as_json(prices):
    rules = [rb.Bounds(upper={"GOV": np.inf}), rb.Linear(np.ones(5), upper=2.0, name="all")]
    record = rb.Mandate(prices=prices, rules=rules).solve().record
    recorded = json.loads(json.dumps(record, allow_nan=False))["settings"]["rules"]
    assert [each["type"] for each in recorded] == ["Bounds", "Linear"]


def test_a_portfolio_that_is_scaled_afterwards_has_none(prices):
    assert rb.Mandate(prices=prices).solve().scaled(0.1).record is None
