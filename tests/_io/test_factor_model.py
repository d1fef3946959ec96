from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._io.benchmarks import read_benchmark_file
from riskbudget._io.factor_model import read_factor_model
from riskbudget._io.hints import Hints

ASSETS, FACTORS = ["0700", "NA", "BRK.B", "Société"], ["Market", "Value", "Banks"]
EXPOSURES = pd.DataFrame(
    [[1, -0.5, 0], [1, 0, 1], [1, 1.25, 1], [1, 0.75, 0]], pd.Index(ASSETS, name="asset"), FACTORS
)
#: In percent squared, and as a volatility in percent.
SQUARE = pd.DataFrame([[256, -8, 12], [-8, 16, 3], [12, 3, 49.5]], FACTORS, FACTORS)
RISK = pd.Series([30.0, 18.5, 22.0, 25.0], EXPOSURES.index)
CELLS = [(a, f, v) for a in ASSETS for f, v in EXPOSURES.loc[a].items() if v]
UPPER = [(a, b, SQUARE.loc[a, b]) for at, a in enumerate(FACTORS) for b in FACTORS[at:]]
IS_LOWER = np.tri(3, dtype=bool)


def lines(rows, mark="|", end=""):
    return "".join(mark.join(map(str, row)) + end + "\n" for row in rows)


def barra(header, rows, days=(20240131,)):
    body = "".join(lines(rows, end=f"|{day}") for day in days)
    return f"!Version 1\n!Model: made up, by us\n!{header}|DataDate\n{body}[End of File]\n"


def axioma(header, units, rows):
    details = f"#DataDate: 2024-01-31\n#Columns: {header}\n#Unit: {units}\n"
    return details + lines(rows)


def column(values, header):
    return values.rename(header).to_csv()


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(exposures=None, cov=None, specific=None, as_of=None, **hints):
        Path("x").write_bytes((exposures or EXPOSURES.to_csv()).encode())
        Path("f").write_bytes((cov or SQUARE.to_csv()).encode())
        Path("s").write_bytes((specific or column(RISK, "SpecRisk%")).encode())
        units = [None, hints.pop("factor_cov_units", None), hints.pop("specific_risk_units", None)]
        each = (Hints(**hints, units=own) for own in units)
        return read_factor_model(*zip("xfs", each, strict=True), as_of)

    return read


def said(loaded):
    return "\n".join([loaded.summary, *loaded.remarks])


def assert_is_the_model(loaded, scale=1.0):
    model = loaded.value.model
    assert list(model.loadings.index) == ASSETS
    np.testing.assert_allclose(model.loadings[FACTORS], EXPOSURES)
    np.testing.assert_allclose(model.factor_cov.loc[FACTORS, FACTORS], scale * SQUARE / 1e4)
    np.testing.assert_allclose(model.specific_variance, scale * (RISK / 100) ** 2)


WIDE_ROWS = [(a, *(v or "" for v in EXPOSURES.loc[a])) for a in ASSETS]
EXPOSURE_FILES = {
    "barra": barra("Barrid|Factor|Exposure", CELLS),
    "axioma": axioma("AxiomaID|Market|Value|Banks", "ID|Number|Number|Number", WIDE_ROWS),
    "long with no header": lines(CELLS, ","),
    "long with a date first and no header": lines((20240131, *cell) for cell in CELLS),
    "long under Value": "name,style,Value\n" + lines(CELLS, ","),
    "long, factor first": "factor id beta\n" + lines(((f, a, v) for a, f, v in CELLS), " "),
    "long with a count": "Rows|9\n\nId|Factor|Exposure\n" + lines(CELLS) + "TRAILER|9\n",
    "wide with blanks": "Our model,,,\nticker,Market,Value,Banks\n" + lines(WIDE_ROWS, ","),
    "wide in another order": EXPOSURES.iloc[:, ::-1].rename(columns=str.upper).to_csv(),
    "wide with more": EXPOSURES.assign(name="A plc", date="2024-01-31", SpecRisk=RISK).to_csv(),
    "wide with decimal commas": EXPOSURES.to_csv(sep=";", decimal=",") + "Source: a vendor;;;\n",
    "wide from R": "Market Value Banks\n" + EXPOSURES.to_csv(sep=" ", header=False),
    "wide with a total": EXPOSURES.to_csv() + "Total,4,1.5,2\n",
    "on its side": EXPOSURES.T.to_csv(),
}


@pytest.mark.parametrize("name", EXPOSURE_FILES)
def test_exposures_in_any_layout(read, name):
    assert_is_the_model(read(exposures=EXPOSURE_FILES[name]))


SQUARE_ROWS = [(f, *SQUARE.loc[f]) for f in FACTORS]
VOLATILITY = np.sqrt(np.diag(SQUARE))
COVARIANCE_FILES = {
    "barra": barra("Factor1|Factor2|VarCovar", UPPER),
    "axioma": axioma("FactorName|Market|Value|Banks", "Text|Number|Number|Number", SQUARE_ROWS),
    "long, lower, no header": lines((b, a, v) for a, b, v in UPPER[::-1]),
    "long, whole": SQUARE.stack().to_csv(),
    "lower": SQUARE.where(IS_LOWER).to_csv(),
    "upper": "!Version 1\n" + SQUARE.where(IS_LOWER.T).to_csv(sep="|") + "[End of File]\n",
    "lower over 0": SQUARE.where(IS_LOWER, 0).to_csv(),
    "lower, ragged": "|Market|Value|Banks\n" + lines(r[: i + 2] for i, r in enumerate(SQUARE_ROWS)),
    "upper, ragged": ",Market,Value,Banks\n"
    + lines(((r[0], *r[i + 1 :]) for i, r in enumerate(SQUARE_ROWS)), ","),
    "with a date": barra("Factor|Market|Value|Banks", SQUARE_ROWS),
    "with a kind": SQUARE.assign(kind=["Country", "Style", "Industry"]).to_csv(),
    "names last": SQUARE.iloc[:, ::-1].assign(**{"": FACTORS}).to_csv(index=False),
    "in fractions": (SQUARE / 1e4).iloc[::-1].to_csv(),
    "correlations": (SQUARE / np.outer(VOLATILITY, VOLATILITY)).assign(Vol=VOLATILITY).to_csv(),
}


@pytest.mark.parametrize("name", COVARIANCE_FILES)
def test_a_covariance_in_any_layout(read, name):
    assert_is_the_model(read(cov=COVARIANCE_FILES[name]))


RISK_ROWS = [(a, 2.5, 40, v, 1.1) for a, v in RISK.items()]
SPECIFIC_FILES = {
    "barra": barra("Barrid|Yield%|TotalRisk%|SpecRisk%|PredBeta", RISK_ROWS),
    "axioma": axioma(
        "AxiomaID|Return|Total Risk|Specific Risk|Beta",
        "ID|Percent|Percent|Percent|Number",
        RISK_ROWS,
    ),
    "risk": column(RISK[::-1], "Specific Risk"),
    "basis points": column(100 * RISK, "Specific Risk (bps)"),
    "basis points, in a title": "# Figures in basis points\n" + column(100 * RISK, "risk"),
    "a root": column(RISK / 100, "sqrt of variance"),
    "a square root": column(RISK, "Square root of specific variance"),
    "a root, in a title": "# Specific risk: the root of variance\n" + column(RISK / 100, "value"),
    "a square": column((RISK / 100) ** 2, "vol squared"),
    "volatility": column(RISK / 100, "idio_vol"),
    "variance": column((RISK / 100) ** 2, "specific_variance"),
    "variance in percent squared": column(RISK**2, "SpecVar"),
    "too large for a volatility": (RISK**2).to_csv(header=False),
    "percent signs": RISK.map("{}%".format).to_csv(header=False),
    "a row of units": "asset,value\n,%\n" + RISK.to_csv(header=False),
    "dashes for units": barra("Barrid|A|B|Spec|C", RISK_ROWS).replace(
        "Date\n", "Date\n-|-|-|%|-|-\n"
    ),
    "a title that says": "Specific volatilities\n" + column(RISK, "value"),
    "across": RISK.to_frame("Specific risk (%)").T.to_csv(),
    "across by date": RISK.map("{}%".format).to_frame("2024-01-31").T.to_csv(),
    "other spellings": column(RISK.rename({"0700": "700", "BRK.B": "brk.b"}), "vol%"),
    "two kinds of name": "isin,sedol,vol\n" + lines((f"X{a},{a},{v}",) for a, v in RISK.items()),
    "beside the exposures": EXPOSURES.assign(SpecRisk=RISK).to_csv(),
}


@pytest.mark.parametrize("name", SPECIFIC_FILES)
def test_specific_risk_in_any_layout(read, name):
    assert_is_the_model(read(specific=SPECIFIC_FILES[name]))


def test_it_says_what_was_read_and_in_which_units(read):
    files = (each["barra"] for each in (EXPOSURE_FILES, COVARIANCE_FILES, SPECIFIC_FILES))
    text = said(read(*files))
    assert "4 assets to 3 factors, as of 2024-01-31, 3 left out and taken as 0" in text
    assert "3 factors, in percent squared" in text
    assert "as a volatility in percent, column 'SpecRisk%'" in text
    assert "23.50% specific" in text


def test_one_workbook_may_hold_all_three(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "model.xlsx") as book:
        RISK.rename("Vol %").to_excel(book, sheet_name="Specific risk")
        SQUARE.to_excel(book, sheet_name="Factor covariance", startrow=2, startcol=1)
        EXPOSURES.to_excel(book, sheet_name="Exposures", startrow=1, startcol=2)
    assert_is_the_model(read_factor_model(*[(path, Hints())] * 3))


def test_parquet_keeps_its_types(tmp_path):
    pytest.importorskip("pyarrow")
    day = pd.Timestamp("2024-01-31")
    tables = (
        pd.DataFrame(CELLS, columns=["id", "factor", "exposure"]),
        SQUARE,
        RISK.to_frame("vol"),
    )
    for name, table in zip("xfs", tables, strict=True):
        table.assign(date=day).to_parquet(tmp_path / name)
    assert_is_the_model(read_factor_model(*((tmp_path / name, Hints()) for name in "xfs")))


def test_a_column_of_text_may_name_each_assets_industry(read):
    table = EXPOSURES.drop(columns="Banks").assign(industry=["Oil", "Banks", "Banks", "Oil"])
    square = SQUARE.reindex(index=[*FACTORS, "Oil"], columns=[*FACTORS, "Oil"], fill_value=0)
    loadings = read(table.to_csv(), square.to_csv()).value.model.loadings
    assert loadings[["Banks", "Oil"]].to_numpy().tolist() == [[0, 1], [1, 0], [1, 0], [0, 1]]


def test_names_may_be_numbers(read):
    exposures, square = pd.DataFrame(EXPOSURES.to_numpy()), pd.DataFrame(SQUARE.to_numpy())
    risk = pd.Series(RISK.to_numpy())
    model = read(exposures.to_csv(), square.to_csv(), risk.to_csv(), holds="volatility")
    np.testing.assert_allclose(model.value.model.loadings, EXPOSURES)
    np.testing.assert_allclose(model.value.model.specific_variance, (RISK / 100) ** 2)


@pytest.mark.parametrize(
    ("values", "header", "hint", "choice"),
    [
        (RISK, "value", "holds", "volatility"),
        ((RISK / 100) ** 2, "specific", "holds", "variance"),
        ((RISK / 100) ** 2, "specific risk", "holds", "variance"),
        (RISK / 100, "specific_risk", "holds", "volatility"),
        (RISK / 100, "vol or var", "holds", "volatility"),
        (RISK**2, "risk", "holds", "variance"),
        (100 * RISK, "risk", "specific_risk_units", "bps"),
        (RISK / 100, "SpecRisk%", "specific_risk_units", "fraction"),
    ],
)
def test_unclear_specific_risk_names_the_hint_that_settles_it(read, values, header, hint, choice):
    with pytest.raises(InputError, match=rf'specific_risk\["{hint.split("_")[-1]}"]'):
        read(specific=column(values, header))
    assert_is_the_model(read(specific=column(values, header), **{hint: choice}))


def test_a_daily_model_in_percent_is_told_by_its_period_or_its_other_file(read):
    cov, specific = (SQUARE / 252).to_csv(), column(RISK / 252**0.5, "vol")
    with pytest.raises(InputError, match=r'cov\["units"]="percent" specific_risk\["units"]="perc'):
        read(cov=cov, specific=specific)
    assert_is_the_model(read(cov=cov, specific=specific, periods_per_year=252))
    loaded = read(cov=cov, specific=specific.replace("vol", "vol %"))
    assert_is_the_model(loaded, scale=1 / 252)
    assert loaded.value.periods_per_year is None


def test_risk_that_is_a_volatility_only_by_custom_names_the_hint(read):
    assert 'in percent (specific_risk["holds"]=)' in said(
        read(specific=column(RISK, "Specific Risk"))
    )
    with pytest.raises(InputError, match='"holds"]="variance"'):
        read(specific=column((RISK / 60) ** 2, "risk"))


MONTHLY_COV, MONTHLY_RISK = (SQUARE / 12).to_csv(), column(RISK / 12**0.5, "vol %")
MONTHLY_PAIRS = lines((a, b, v / 12) for a, b, v in UPPER)
MONTHLY_CORRELATIONS = (SQUARE / np.outer(VOLATILITY, VOLATILITY)).assign(
    monthly_vol_pct=VOLATILITY / 12**0.5
)


@pytest.mark.parametrize(
    "files",
    [
        {"cov": "# Monthly factor covariance\n" + MONTHLY_COV},
        {"cov": "Units: percent, monthly\n" + MONTHLY_COV},
        {"cov": "# Monthly, not annualised\n" + MONTHLY_COV},
        {"cov": "# Monthly: multiply by 12 to annualise\n" + MONTHLY_COV},
        {"cov": MONTHLY_COV + "Figures are per month\n"},
        {"cov": "factor1|factor2|monthly_covariance\n" + MONTHLY_PAIRS},
        {"cov": MONTHLY_CORRELATIONS.to_csv()},
        {"specific": "# Frequency: monthly\n" + MONTHLY_RISK},
        {"specific": "Units: percent, monthly\n" + MONTHLY_RISK},
        {"specific": "# Units: percent, monthly\n" + MONTHLY_RISK},
        {
            "specific": "#Columns: Id|Annual yield|Monthly specific vol\n"
            + lines((a, 2.5, v / 12**0.5) for a, v in RISK.items())
        },
        {"exposures": "# Frequency: monthly\n" + EXPOSURES.to_csv()},
    ],
)
def test_a_model_that_says_it_is_monthly_is_not_taken_as_yearly(read, files):
    files = {"cov": MONTHLY_COV, "specific": MONTHLY_RISK} | files
    loaded = read(**files)
    assert loaded.value.periods_per_year is None
    assert "periods_per_year=12" in said(loaded)
    assert_is_the_model(loaded, scale=1 / 12)
    assert_is_the_model(read(**files, periods_per_year=12))


@pytest.mark.parametrize("scale", [1, 0.01])
def test_annual_wins_over_a_frequency_and_over_small_figures(read, scale):
    cov = "# Daily model, annualised\n" + (scale * SQUARE).to_csv()
    loaded = read(cov=cov, specific=column(scale**0.5 * RISK, "daily vol, % p.a."))
    assert loaded.value.periods_per_year == 1
    assert_is_the_model(loaded, scale)


def test_a_days_figures_in_percent_are_not_believed_as_fractions(read):
    cov, specific = (SQUARE / 2500).to_csv(), column(RISK / 50, "daily vol")
    with pytest.raises(InputError, match=r'factor_cov\["units"]="percent"'):
        read(cov=cov, specific=specific)
    assert_is_the_model(read(cov="# Units: percent\n" + cov, specific=specific), 1 / 2500)


def test_a_flag_against_what_a_file_says_gets_a_warning(read):
    with pytest.warns(RiskBudgetWarning, match="s says that it is yearly.*periods_per_year"):
        assert_is_the_model(read(specific=column(RISK, "annual vol %"), periods_per_year=12), 12)
    assert_is_the_model(read(cov="# Updated monthly\n" + SQUARE.to_csv(), periods_per_year=1))


def test_a_monthly_file_beside_a_yearly_one_is_scaled_alone(read):
    files = {"cov": "# Monthly\n" + MONTHLY_COV, "specific": column(RISK, "annual vol %")}
    with pytest.raises(InputError, match=r"f says that it is monthly.*periods_per_year"):
        read(**files)
    assert_is_the_model(read(**files, periods_per_year=12))


@pytest.mark.parametrize("turn", [pd.DataFrame.copy, pd.DataFrame.transpose])
def test_an_asset_whose_exposures_are_all_blank_is_named(read, turn):
    table = EXPOSURES.copy()
    table.loc["BRK.B"], table.loc["0700"] = np.nan, 0
    with pytest.warns(RiskBudgetWarning, match="x has only gaps for BRK.B, "):
        loaded = read(turn(table).to_csv())
    np.testing.assert_array_equal(loaded.value.model.loadings, table.fillna(0))


@pytest.mark.parametrize("code", [-99, -99.99, -999, 9999])
def test_a_code_for_a_gap_is_no_number(read, code):
    for files in (
        {"exposures": EXPOSURES.replace(0, code).to_csv()},
        {"exposures": lines([*CELLS, ("NA", "Value", code)])},
        {"exposures": lines([*CELLS, ("NA", "Value", float(code))])},
        {"cov": (SQUARE / 1e4).where(IS_LOWER, code).to_csv()},
    ):
        with pytest.raises(InputError, match=f"with (Value|Banks) is {code}.*missing={code}"):
            read(**files)
        assert_is_the_model(read(**files, missing=(str(code),)))


def test_nines_among_figures_of_their_size_are_a_number(read):
    loaded = read(specific=column(100 * RISK.replace(22, 9.99), "vol (bp)"))
    assert loaded.value.model.specific_variance["BRK.B"] == pytest.approx(0.0999**2)


@pytest.mark.parametrize("factor", ["Volatility", "Residual Volatility"])
def test_specific_risk_may_be_headed_as_a_factor_is(read, factor):
    tables = (EXPOSURES.to_csv(), SQUARE.to_csv())
    model = read(*(t.replace("Value", factor) for t in tables), column(RISK, factor)).value.model
    np.testing.assert_allclose(model.loadings[factor], EXPOSURES.Value)
    np.testing.assert_allclose(model.specific_variance, (RISK / 100) ** 2)


@pytest.mark.parametrize("footer", ["TRAILER|200|0|20240131", "Trailer|200", "TRL|9|0|0|0|0|0"])
@pytest.mark.parametrize(
    "texts",
    [
        (EXPOSURES.to_csv(sep="|"), SQUARE.to_csv(sep="|"), RISK.rename("vol").to_csv(sep="|")),
        (
            barra("Id|Factor|Exposure", CELLS),
            barra("Factor1|Factor2|VarCovar", UPPER),
            barra("Id|Beta|SpecRisk%", [(a, 1.1, v) for a, v in RISK.items()]),
        ),
    ],
    ids=["wide", "long"],
)
def test_a_trailer_of_any_width_is_no_data(read, texts, footer):
    assert_is_the_model(read(*(text.replace("[End of File]\n", "") + footer for text in texts)))


def test_a_trailer_does_not_widen_a_small_table(read):
    tables = (EXPOSURES[:2], SQUARE, RISK[:2].rename("vol"))
    texts = (f"{t.to_csv(sep='|')}TRAILER|2|0|0|20240131" for t in tables)
    model = read(*texts).value.model
    np.testing.assert_allclose(model.factor_cov, SQUARE / 1e4)
    np.testing.assert_allclose(model.specific_variance, [0.3**2, 0.185**2])


def test_remarks_on_other_figures_give_no_units(read):
    remarks = "# Returns in percent\n# Coverage (% of cap): 99\n"
    cov, specific = remarks + (SQUARE / 1e4).to_csv(), remarks + column(RISK / 100, "vol")
    assert_is_the_model(read(cov=cov, specific=specific))


def test_files_for_different_periods_get_a_warning(read):
    with pytest.warns(RiskBudgetWarning, match="same period"):
        read(specific=column(RISK / 252**0.5, "vol %"))


def test_several_dates_are_never_mixed(read):
    later = lines(((a, f, 2 * v) for a, f, v in CELLS), end="|20240229")
    exposures = EXPOSURE_FILES["barra"].replace("[End", later + "[End")
    with pytest.raises(InputError, match=r'2 dates.*as_of="2024-02-29"'):
        read(exposures)
    assert_is_the_model(read(exposures, as_of=date(2024, 2, 28)))
    with pytest.raises(InputError, match="starts at 2024-01-31, after as_of"):
        read(exposures, as_of=date(2024, 1, 30))
    with pytest.warns(RiskBudgetWarning, match="x for 2024-02-29, f for 2024-01-31"):
        read(exposures, COVARIANCE_FILES["axioma"], as_of=date(2024, 3, 1))
    squares = barra("Factor|Market|Value|Banks", SQUARE_ROWS, (20240131, 20240229))
    assert_is_the_model(read(cov=squares, as_of=date(2024, 1, 31)))


FAULTS = [
    ("specific", column(RISK[:3], "vol%"), "no specific risk for 1 of the assets in x: Société"),
    ("specific", column(RISK.mask(RISK == 30), "vol%"), "no specific risk .*: 0700"),
    ("specific", column(RISK.mask(RISK == 22, -2), "vol%"), "BRK.B is below 0"),
    ("specific", column(RISK.mask(RISK == 22, 999), "vol%"), "BRK.B is 999.*missing=999"),
    ("specific", RISK.pow(2).to_frame("market_cap").assign(sector="Oil").to_csv(), "'market_cap'"),
    ("specific", column(RISK, "Volume"), "'Volume' is not specific risk"),
    ("specific", column(RISK / 100, "risk budget"), "'risk budget' is not specific risk"),
    ("specific", RISK.to_frame("Yield %").T.to_csv(), "'Yield %' is not specific risk"),
    ("specific", column(RISK, "vol%") + "NA,19\n", "NA is repeated"),
    ("specific", column(RISK, "TotalRisk%"), "not specific risk"),
    ("specific", RISK.to_frame("a").assign(b=1.5).to_csv(), "column= one of a, b"),
    ("exposures", EXPOSURES.assign(Size=0.5).to_csv(), "f has no covariance for 'Size'"),
    ("exposures", lines([*CELLS, ("NA", "Size", 1)]), "f has no covariance for 'Size'"),
    ("exposures", lines([*CELLS, CELLS[1]]), "line 10: 0700 with Value is repeated"),
    ("exposures", lines([*CELLS, ("NA", "Value", "")]), "no value for NA with Value"),
    ("exposures", lines([*CELLS, ("NA", "Value")]), "line 10: it has 2 cells"),
    ("exposures", EXPOSURES.mask(EXPOSURES < 0).to_csv(na_rep="NaN"), "line 2: 'NaN' for Value"),
    ("exposures", EXPOSURES.to_csv() + "NA,1,1,1\n", "line 6: NA is repeated"),
    ("exposures", EXPOSURES.to_csv(header=False), "needs a header"),
    ("cov", lines(UPPER[:1] + UPPER[2:]), "no value for Market with Value"),
    ("cov", lines([*UPPER, UPPER[1]]), "Market with Value is repeated"),
    ("cov", (SQUARE / np.outer(VOLATILITY, VOLATILITY)).round(6).to_csv(), "correlations"),
]


@pytest.mark.parametrize(("file", "text", "message"), FAULTS, ids=[each[2] for each in FAULTS])
def test_a_fault_is_named(read, file, text, message):
    with pytest.raises(InputError, match=message):
        read(**{file: text})


def test_what_only_one_file_has_gets_a_note(read):
    text = said(read(EXPOSURES[:3].drop(columns="Banks").to_csv()))
    assert "no asset is exposed to Banks" in text
    assert "left out 1 with no exposures in x: Société" in text


@pytest.fixture
def benchmark_of(tmp_path):
    def read(header, rows, **hints):
        (path := tmp_path / "b").write_text(f"Ticker,{header}\n" + lines(rows, ","))
        return read_benchmark_file(path, Hints(**hints), ["A", "B"])

    return read


@pytest.mark.parametrize("header", ["Bmk Weight", "Bench. Wgt (%)", "weight_index", "BM wt pct"])
def test_the_benchmarks_weights_win_over_the_portfolios(benchmark_of, header):
    loaded = benchmark_of(f"Weight,{header}", [("A", 50, 70), ("B", 50, 30)])
    assert loaded.value.tolist() == [70, 30]
    assert repr(header) in loaded.summary


@pytest.mark.parametrize("header", ["Index Shares", "Price", "Close (USD)", "SharesOutstanding"])
def test_shares_or_prices_are_a_benchmark_only_on_request(benchmark_of, header):
    rows = [("A", 120), ("B", 40)]
    with pytest.raises(InputError, match="column="):
        benchmark_of(header, rows)
    assert benchmark_of(header, rows, column=header).value.tolist() == [120, 40]


def test_a_benchmark_under_an_unknown_header_names_it(benchmark_of):
    assert "column 'Size' taken as weights" in benchmark_of("Size", [("A", 3), ("B", 1)]).summary
