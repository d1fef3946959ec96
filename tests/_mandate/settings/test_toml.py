import json
from pathlib import Path

import pandas as pd
import pytest

STORED = Path(__file__).parent / "stored"
MANDATE = """# Größe
prices = "../prices.csv"
attributes = "../sectors.csv"
rules = ["Equity >= 45%"]
max_weight = "28%"
"""
SOLVE = ("solve", "--mandate", "fund/mandate.toml")


@pytest.fixture
def mandate(prices):
    Path("fund").mkdir()
    path = Path("fund/mandate.toml")
    path.write_text(MANDATE, encoding="utf-8")
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_mandate_is_its_flags_however_it_was_saved(run, mandate, encoding, newline):
    mandate.write_text(MANDATE.replace("rules ", "rules\xa0"), encoding=encoding, newline=newline)
    flags = "--prices", "prices.csv", "--attributes", "sectors.csv", "--rule", "Equity >= 45%"
    assert run.table(*SOLVE).equals(run.table("solve", *flags, "--max-weight", "0.28"))


def test_flags_replace_settings_and_add_to_rules(run, mandate, prices):
    prices.pct_change().cov().to_csv("cov.csv")
    mandate.write_text(MANDATE.replace("prices.csv", "missing.csv"), encoding="utf-8")
    flags = "--cov", "cov.csv", "--max-weight", "40%", "--rule", "CORP <= 20%"
    weights = run.table(*SOLVE, *flags).weight
    assert weights[["GOV", "CORP"]].tolist() == pytest.approx([0.35, 0.2])


def test_outputs_are_beside_the_mandate_and_never_over_it(run, mandate):
    mandate.write_text(MANDATE + 'output = "out.csv"', encoding="utf-8")
    run(*SOLVE)
    assert len(pd.read_csv("fund/out.csv")) == 5
    assert "would replace the input" in run.refusal(*SOLVE, "--output", mandate)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("min_wieght = 0.01", "'min_wieght' is not a setting. Did you mean 'min_weight'?"),
        ("format_version = 2\nnew = 1", "format_version 2, and this riskbudget reads up to 1"),
        ("version = 1", "Did you mean 'format_version'?"),
        ("constraints = []", "Did you mean 'rules'?"),
        ('rule = "GOV <= 50%"', "rules is set twice"),
        ("format_version = true", "format_version must be a whole number"),
        ("min_weight = true", "min_weight must be a number"),
        ("min_weight = [0.1]", "min_weight must be a number"),
        ("min_weight = nan", "min_weight must be a number"),
        ("min_weight = 5%", "min_weight = 5%\nWrite a setting as"),
        ("min_history = 2.5", "min_history must be a whole number"),
        ("max-weight = 0.5", "max_weight is set twice"),
        ("current = 3", "current must be text"),
        ('current = "data\\new.csv"', "write / for a backslash"),
        ('cov = "cov.csv"', "prices and cov cannot go together"),
        ('rebalance = "montly"', "Did you mean 'monthly'?"),
        ("[limits]\nmin_weight = 0.1", "under no [heading]"),
        ("[budgets]\nBonds = 1\nmin_weight = 0.1", "Move it above"),
        ('[budgets]\nBonds = 25\nEquity = "75%"', "'Bonds' has no percent sign"),
        ("[budgets]\nBRK.B = 1", "Quote a name that has a dot"),
        ("budgets = " + "[" * 5000, "is not TOML"),
    ],
    ids=lambda text: text[:24],
)
def test_a_faulty_mandate_is_refused_by_name(run, mandate, line, message):
    mandate.write_text(MANDATE + line + "\n", encoding="utf-8")
    refusal = run.refusal(*SOLVE)
    assert message in refusal
    assert "mandate.toml" in refusal


def test_a_version_1_mandate_and_result_still_open(run):
    table = run.table("solve", "--mandate", STORED / "mandate-1.toml")
    # Uncorrelated assets with equal budgets are held in inverse proportion to their volatility.
    assert table.current.tolist() == pytest.approx([4 / 7, 2 / 7, 1 / 7])
    assert table.weight.tolist() == pytest.approx([1 / 2, 1 / 3, 1 / 6])


def test_json_keeps_every_field_of_version_1(run):
    stored = json.loads((STORED / "result-1.json").read_text())
    result = json.loads(
        run("solve", "--mandate", STORED / "mandate-1.toml", "--format=json").stdout
    )
    assert result["format_version"] == stored["format_version"]
    assert result["summary"].keys() >= stored["summary"].keys()
    for table in ("assets", "limits"):
        assert result[table][0].keys() >= stored[table][0].keys()


def test_3010_stocks_solve_from_one_mandate(run, data, tmp_path):
    assets = pd.read_csv(data / "us-3010/assets.csv", index_col=0, keep_default_na=False)
    benchmark = assets.market_cap.groupby(assets.sector).sum() / assets.market_cap.sum()
    current = assets.sector.map(benchmark / assets.sector.value_counts()).rename("weight")
    current.to_csv(tmp_path / "held.csv")
    (tmp_path / "mandate.toml").write_text(f"""
        prices = '{data / "us-3010/prices.csv.gz"}'
        attributes = '{data / "us-3010/assets.csv"}'
        current = "held.csv"
        rules = ["each sector within 1% of market_cap"]
        max_weight = "0.1%"
        max_turnover = "20%"
    """)
    weights = run.table("solve", "--mandate", tmp_path / "mandate.toml").weight
    assert len(weights) == 3010
    assert weights.sum() == pytest.approx(1, abs=1e-9)
    assert weights.max() == pytest.approx(0.001, abs=1e-9)
    assert (weights - current).abs().sum() == pytest.approx(0.2, abs=1e-9)
    assert (weights.groupby(assets.sector).sum() - benchmark).abs().max() <= 0.01 + 1e-9
