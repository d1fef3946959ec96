import gzip
import hashlib
import io
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget._base.errors import Message
from riskbudget._io import factor_model, history, holdings
from riskbudget._io.hints import NO_HINTS

PRICES = "date,A,B\n2024-01-29,10,20\n2024-01-30,11,21\n2024-01-31,12,19\n"
EXPOSURES, FACTORS = "asset,Market\nA,1.2\nB,0.8", ",Market,Size\nMarket,256,0\nSize,0,16"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="table.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def model_files(specific="asset,SpecRisk%\nA,30\nB,20"):
    return saved(EXPOSURES, "x"), saved(FACTORS, "f"), saved(specific, "s")


def test_files_of_one_asset_each_are_joined():
    for name, close in (("A", 10), ("B", 20)):
        rows = "".join(f"2024-01-{day},1,{close + day}\n" for day in (29, 30, 31))
        saved("Date,Open,Close\n" + rows, f"{name}.csv")
    prices = rb.io.read_prices(Path().glob("*.csv"))
    assert prices.loc["2024-01-31"].to_dict() == {"A": 41, "B": 51}


def test_what_was_read_and_skipped_is_logged_with_its_terms(caplog):
    with caplog.at_level(logging.INFO, "riskbudget"):
        rb.io.read_prices(saved(PRICES + "Source: 100% made up\n"))
    summary, remark = caplog.records
    assert isinstance(summary.msg, Message)
    assert summary.getMessage().startswith("Read table.csv: prices of 2 assets")
    assert "skipped line 5 ('Source: 100% made up')" in remark.getMessage()


@pytest.mark.parametrize(
    ("read", "cause"),
    [
        (lambda: rb.io.read_covariance(saved("1,0.5\n0.5,1")), "units"),
        (lambda: rb.io.read_attributes(saved("asset,sector\nA,Oil\nB,#REF!")), "cells"),
        (lambda: rb.io.read_attributes(saved("asset,size\nA,1\nB,2\nC,big")), "cells"),
        (lambda: rb.io.read_factor_model(*model_files("asset,SpecRisk%\nA,1\nB,1")), "units"),
    ],
)
def test_a_value_that_looks_wrong_gets_a_warning_at_the_callers_line(read, cause):
    with pytest.warns(rb.RiskBudgetWarning) as caught:
        read()
    assert [(each.message.cause, each.filename) for each in caught] == [(cause, __file__)]


@pytest.mark.parametrize(
    ("read", "text", "hint", "value"),
    [
        (
            rb.io.read_prices,
            "date,A\n01/02/2024,9\n03/04/2024,8\n05/07/2024,7",
            "date_order",
            "dmy",
        ),
        (rb.io.read_prices, PRICES.replace(",11,", ",0,"), "missing", 0),
        (rb.io.read_returns, "day,A\n1,0.1\n2,-0.1\n3,0.1", "units", "percent"),
        (rb.io.read_holdings, "A,3000\nB,7000", "units", "amount"),
        (rb.io.read_holdings, "asset,May,June\nA,1,1", "column", "June"),
        (rb.io.read_rates, "date,rate\n2022-01-31,25\n2023-01-31,450", "units", "bps"),
    ],
)
def test_an_error_names_the_keyword_that_settles_it(read, text, hint, value):
    with pytest.raises(rb.InputError, match=f"{hint}=") as caught:
        read(saved(text))
    assert "--" not in str(caught.value)
    assert len(read("table.csv", **{hint: value}))


def test_each_table_of_a_model_takes_its_own_hints():
    pytest.importorskip("openpyxl")
    tables = {"one": EXPOSURES, "two": FACTORS, "three": "asset,old,new\nA,1,900\nB,1,400"}
    with pd.ExcelWriter("model.xlsx") as book:
        for name, text in tables.items():
            pd.read_csv(io.StringIO(text), index_col=0).to_excel(book, sheet_name=name)
    file = {"path": "model.xlsx"}
    model = rb.io.read_factor_model(
        "model.xlsx",
        file | {"sheet": "two", "units": "percent"},
        file | {"sheet": "three", "column": "new", "holds": "variance", "units": "percent"},
        sheet="one",
    )
    np.testing.assert_allclose(model.specific_variance, [0.09, 0.04])
    np.testing.assert_allclose(model.factor_cov, np.diag([0.0256, 0.0016]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rb.io.read_prices([]), "at least one file"),
        (lambda: rb.io.read_prices(io.StringIO(PRICES)), "must be the path of a file, not <"),
        (lambda: rb.io.read_covariance(0), "must be the path of a file"),
        (lambda: rb.io.read_prices("gone.csv"), "Cannot read gone.csv"),
        (lambda: rb.io.read_prices("x", date_order="DMY"), "Did you mean 'dmy'"),
        (lambda: rb.io.read_prices("x", sheet=0), "sheet must be a name"),
        (lambda: rb.io.read_prices("x", encoding="latin-99"), "not known"),
        (lambda: rb.io.read_prices("x", missing=[None]), "missing must be a number"),
        (lambda: rb.io.read_returns("x", periods_per_year=0), "above 0"),
        (lambda: rb.io.read_returns("x", units="bps"), "one of fraction, percent, not"),
        (lambda: rb.io.read_rates("x", units="amount"), "one of fraction, percent, bps"),
        (lambda: rb.io.read_holdings("x", assets="A"), "assets must be a list"),
        (lambda: rb.io.read_factor_model("x", "f", {"sheet": "s"}), "specific_risk has hints but"),
        (lambda: rb.io.read_factor_model("x", {"path": "f", "unit": "%"}, "s"), "mean 'units'"),
        (lambda: rb.io.read_factor_model("x", "f", "s", as_of="01/02/24"), "as_of must be a date"),
        (
            lambda: rb.io.read_factor_model(
                "x", {"path": "f", "periods_per_year": 12}, "s", periods_per_year=52
            ),
            "12 and 52 periods",
        ),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    model_files()
    with pytest.raises(rb.InputError, match=message):
        call()


def test_each_file_is_hashed_as_it_lies_on_disk():
    def digests(*names):
        return {name: hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in names}

    Path("packed").write_bytes(gzip.compress(PRICES.encode()))
    parts = [history.read_prices(name) for name in ("packed", saved(PRICES))]
    assert history.joined(parts).digests == digests("packed", "table.csv")
    assert holdings.read_holdings(saved("A,B\n0.4,0.6")).digests == digests("table.csv")
    files = [(name, NO_HINTS) for name in model_files()]
    assert factor_model.read_factor_model(*files).digests == digests(*"xfs")
