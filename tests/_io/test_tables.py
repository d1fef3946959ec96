import json

import pandas as pd
import pytest

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._io.attributes import read_attributes
from riskbudget._io.hints import Hints
from riskbudget._io.holdings import read_holdings
from riskbudget._io.weights import read_budgets
from riskbudget._io.writing import csv_text, xlsx_bytes


@pytest.mark.parametrize(
    "text",
    [
        "NA,0.25\nB,0.75",
        "NA 0.25\nB 0.75",
        ",0\nNA,0.25\nB,0.75",
        "Titre;Part\nNA;0,25\nB;0,75",
        "Ticker,Weight\nNA,25%\nB,75 %\nTotal,100%",
        "Holdings\nRows,2\n\nweight,asset\n25,NA\n75,B\n\nAs of last night",
        'Name,Ticker,Shares,Market value\n"Nano,\nInc.",NA,7,"$2,500.00"\nBee,B,9,"$7,500.00"',
        ",asset,weight\n0,NA,0.25\n1,b,0.75",
    ],
)
def test_holdings_come_as_fractions(save, text):
    assert read_holdings(save(text), assets=["NA", "B"]).value.to_dict() == {"NA": 0.25, "B": 0.75}


def test_own_results_read_back_as_holdings(save):
    weights = {"=1+1": 1 / 3, "007": -0.123456789012345e-7, "#1 Fund": 0.5, "Total": 0.1}
    table = pd.DataFrame({"asset": list(weights), "weight": weights.values(), "current": 0.25})
    result = json.dumps({"format_version": 1, "assets": table.to_dict("records")})
    assert read_holdings(save(csv_text(table))).value.to_dict() == weights
    assert read_holdings(save(result)).value.to_dict() == weights
    book = xlsx_bytes({"Summary": table[["asset", "current"]], "Weights": table})
    assert read_holdings(save(book)).value.to_dict() == pytest.approx(weights, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,0.5\nB,\nC,0.5", "B has no value"),
        ("A,\nB,0.5\nC,0.5", "A has no value"),
        ("A,#REF!\nB,0.5", "not a number"),
        ("asset,weight\nA,0,5\nB,0,5", "3 cells"),
        ("A,0.5\nA,0.5", "repeated label: 'A'"),
        ("A,50%\nB,50", "no percent sign"),
        ("asset,shares\nA,30\nB,70", "counts shares"),
        ("A,3000\nB,7000", "units="),
        ("asset,May,June\nA,1,1", "column= one of May, June"),
        ("asset,weight", "a row for each name"),
        ('{"format_version": 2}', "format_version 2"),
        ('{"A": 1}', "not a JSON result"),
    ],
)
def test_faulty_holdings_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_holdings(save(text), assets=["A", "B", "C"])


def test_hints_choose_the_column_and_units(save):
    path = save("asset,May,June\nA,1,3000\nB,1,7000")
    holdings = read_holdings(path, Hints(column="june", units="amount"))
    assert holdings.value.tolist() == [0.3, 0.7]


def test_budgets_are_read_as_written(save):
    path = save("group,weight,budget\nBonds,0.6,1\nEquity,0.4,3")
    assert read_budgets(path).value.to_dict() == {"Bonds": 1, "Equity": 3}


def test_attributes_keep_text_codes_and_numbers_apart(save):
    text = (
        "Universe\n\nRegion;Ticker;Code;Duration;Yield\nNA;NA;010;1,5;2%\n"
        "Europe;B;020;n/a;3%\nEurope;C;030;1.000,5;\nEUROPE;D;;0;4%\n;E;;1;1%\nSource: us"
    )
    table = read_attributes(save(text)).value
    assert list(table.index) == ["NA", "B", "C", "D", "E"]
    assert table.Region.dropna().tolist() == ["NA", "Europe", "Europe", "Europe"]
    assert table.Code["B"] == "020"
    assert table.Duration.dropna().tolist() == [1.5, 1000.5, 0, 1]
    assert table.Yield["D"] == 0.04


def test_known_assets_find_their_column(save):
    path = save("Ticker,ISIN,Type\nA,US1,Stock\nB,US2,Fund")
    assert list(read_attributes(path, assets=["US2"]).value.index) == ["US1", "US2"]
    with pytest.raises(InputError, match="needs a header"):
        read_attributes(save("A,Energy\nB,Tech"), assets=["A", "B"])


@pytest.mark.parametrize("header", [",type", "Titre,type"])
def test_a_value_is_not_taken_for_the_header(save, header):
    table = read_attributes(save(f"{header}\nA,Stock\nB,Fund\nC,Bond")).value
    assert table["type"].to_dict() == {"A": "Stock", "B": "Fund", "C": "Bond"}


@pytest.mark.parametrize(
    "text",
    [
        'NA,"B, Inc",C\n0.5,0.3,0.2\n',
        "date;NA;B, Inc;C\n2024-01-31;50%;30,0%;20%\n",
        ',NA,"B, Inc",C\nweight,50,30,20\n',
    ],
)
def test_holdings_may_run_across_one_row(save, text):
    expected = {"NA": 0.5, "B, Inc": 0.3, "C": 0.2}
    assert read_holdings(save(text)).value.to_dict() == pytest.approx(expected)


def test_a_single_holding_is_not_taken_for_a_row_of_them(save):
    assert read_holdings(save("ticker,shares,weight\nA,7,1\n")).value.to_dict() == {"A": 1.0}


@pytest.mark.parametrize("header", ["budget", "Risk budget (%)", "Budget 2025"])
@pytest.mark.parametrize("cell", ["", "#REF!", "tbd"])
def test_no_column_stands_in_for_the_one_that_is_headed_for_the_job(save, header, cell):
    path = save(f"asset,market cap,{header}\nA,900,{cell}\nB,90,{cell}")
    with pytest.raises(InputError, match="has no numbers"):
        read_budgets(path, assets=["A", "B"])
    assert read_budgets(path, Hints(column="market cap")).value.tolist() == [900, 90]


def test_a_column_of_holdings_may_describe_them(save):
    path = save("Ticker,Holding,Market value\nA,Alpha,300\nB,Beta,700")
    assert read_holdings(path).value.tolist() == [0.3, 0.7]


def test_labels_match_though_csv_took_them_for_numbers(save):
    known = ["0700", "7203"]
    path = save("code,weight\n700,0.4\n7203.0,0.6")
    assert read_holdings(path, assets=known).value.to_dict() == {"0700": 0.4, "7203": 0.6}
    assert list(read_attributes(path, assets=known).value.index) == known
    table = read_attributes(save("code,industry\n0700,010\n0005,020")).value
    assert table.industry.to_dict() == {"0700": "010", "0005": "020"}
    path = save(pd.Series([0.4, 0.6]).to_csv())
    assert read_budgets(path, assets=["0", "1"]).value.to_dict() == {"0": 0.4, "1": 0.6}


@pytest.mark.parametrize("error", ["#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#BEZUG!", "Err:502"])
def test_a_spreadsheet_error_among_attributes_is_named(save, error):
    path = save(f"asset,sector\nA,Oil\nB,{error}\nC,#N/A\nOutside,{error}\n")
    with pytest.warns(RiskBudgetWarning, match=r"'sector' has a spreadsheet error for B \(\S+\)\."):
        loaded = read_attributes(path, assets=["A", "B", "C"])
    assert "is #N/A, and so empty, for C." in loaded.remarks[0]


def test_holdings_of_one_asset_in_two_cases_add_up(save):
    path = save("asset,weight\nSPY,50\nTLT,25\nspy,25\n")
    assert read_holdings(path, assets=["SPY", "TLT"]).value.to_dict() == {"SPY": 0.75, "TLT": 0.25}
    assert read_holdings(path, assets=["SPY", "TLT", "spy"]).value["spy"] == 0.25
