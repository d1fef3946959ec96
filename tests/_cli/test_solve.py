import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numba.core import event

from riskbudget import FactorModel, estimation
from riskbudget._cli import main
from riskbudget._rebalance import policy

SOLVE = ("solve", "--prices", "prices.csv")
SAMPLE = (*SOLVE, "--estimator", "sample")
GROUPED = (*SAMPLE, "--attributes", "sectors.csv")
PROCESS = (sys.executable, "-m", "riskbudget")


def risk_shares(weights, prices):
    weights = weights[prices.columns]
    contributions = weights * (prices.pct_change().cov() @ weights)
    return contributions / contributions.sum()


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_with_no_file_it_solves_the_papers_table_9_and_says_so(run):
    published = [24.52, 28.69, 9.52, 7.27, 6.97, 7.80, 9.23, 6.00]
    assert 100 * run.table("solve").weight.to_numpy() == pytest.approx(published, abs=0.006)
    assert "built-in example" in run("solve").stderr


def test_the_equities_example_fits_a_screen_and_says_that_it_is_generated(run):
    done = run("solve", "--example", "equities")
    lines = done.stdout.splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert "generated" in done.stderr


def test_prices_returns_and_a_covariance_all_give_equal_risk(run, prices):
    prices.pct_change().dropna().to_csv("returns.csv")
    prices.pct_change().cov().to_csv("cov.csv")
    for source in ("prices", "returns", "cov"):
        table = run.table("solve", f"--{source}", f"{source}.csv", "--estimator", "sample")
        assert table.columns[0] == "weight"
        assert risk_shares(table.weight, prices).to_numpy() == pytest.approx(0.2, rel=1e-7)


def test_a_clean_run_says_one_line_about_what_it_read(run, prices):
    (line,) = run(*SOLVE).stderr.splitlines()
    assert all(fact in line for fact in ("5 assets", "200 dates", "daily", "252"))


@pytest.mark.parametrize("cap", ["0.3", "30%", "30 %", "3000bp", "3e-1"])
def test_a_cap_is_a_fraction_or_a_percentage(run, prices, cap):
    weights = run.table(*SOLVE, "--max-weight", cap, "--min-weight", "12%").weight
    assert (weights.min(), weights.max()) == pytest.approx((0.12, 0.3))


def test_group_budgets_and_rules_use_the_attributes(run, prices):
    Path("uneven.csv").write_text("Bonds,10%\nEquity,90%\n")
    weights = run.table(*GROUPED, "--budgets", "uneven.csv").weight
    assert risk_shares(weights, prices).tolist() == pytest.approx([0.05, 0.05, 0.3, 0.3, 0.3])
    weights = run.table(*GROUPED, "--rule", "equity >= 45%", "--rule", "GOV <= 25%").weight
    assert weights[["TECH", "BANK", "NA"]].sum() == pytest.approx(0.45)
    assert weights["GOV"] == pytest.approx(0.25)


@pytest.mark.parametrize(("step", "periods"), [(1, 252), (5, 52)])
def test_a_target_volatility_is_for_a_year(run, prices, step, periods):
    prices[::step].to_csv("prices.csv")
    weights = run.table(*SAMPLE, "--target-volatility", "10%").weight
    returns = prices[::step].pct_change().dropna() @ weights
    assert returns.std() * periods**0.5 == pytest.approx(0.1)


def test_levering_past_a_limit_is_not_silent(run, prices):
    assert "Warning" in run(*SOLVE, "--target-volatility", "20%", "--max-weight", "30%").stderr


@pytest.mark.parametrize(
    ("name", "target"),
    [
        *product(["out.csv", "out.json", "out.xlsx"], ["1%", "20%", "100%"]),
        *product(["plain.csv"], ["1%", "20%"]),
    ],
)
def test_a_levered_result_as_holdings_needs_no_trade(run, prices, name, target):
    levered = *SOLVE, "--target-volatility", target
    if name == "plain.csv":
        run.table(*levered).weight.to_csv(name, header=False)
    else:
        run(*levered, "--output", name)
    done = run(*levered, "--current", name, "--max-turnover", "5%", "--format", "json")
    result = json.loads(done.stdout)
    assert abs(result["summary"]["total_weight"] - 1) > 0.5
    assert result["summary"]["turnover"] < 1e-6
    assert (result["limits"][0]["upper"], result["limits"][0]["binding"]) == (0.05, False)
    assert "The trades total" not in done.stderr


def test_turnover_is_limited_before_levering_and_reported_as_traded(run, prices):
    Path("held.csv").write_text("GOV,.4\nCORP,.4\nTECH,.4\nBANK,.4\nNA,.38\nGONE,.02\n")
    flags = "--target-volatility", "15%", "--current", "held.csv", "--max-turnover", "10%"
    done = run(*SOLVE, *flags, "--format", "json")
    result = json.loads(done.stdout)
    table = pd.DataFrame(result["assets"])
    assert (table.weight / table.weight.sum() - table.current / 2).abs().sum() == pytest.approx(0.1)
    traded = (table.weight - table.current).abs().sum()
    shown = [result["limits"][0][key] for key in ("upper", "unlevered", "value")]
    assert shown == pytest.approx([0.1, 0.1, traded])
    assert result["summary"]["turnover"] == pytest.approx(traded)
    assert f"10.00% before levering, within --max-turnover. The trades total {traded:.2%}" in (
        done.stderr
    )


def test_a_high_leverage_gets_a_warning_only_where_the_period_is_unknown(run, prices):
    prices.pct_change().cov().to_csv("cov.csv")
    levered = "solve", "--cov", "cov.csv", "--target-volatility", "90%"
    assert "make it yearly with --periods-per-year" in run(*levered).stderr
    assert "Warning" not in run(*levered, "--periods-per-year", 252).stderr


def test_an_export_says_which_limits_are_on_weights(run, prices):
    rules = "--rule", "GOV + CORP <= 60%", "--rule", "2 * GOV + 5 * CORP <= 3.0"
    limits = json.loads(run(*SOLVE, *rules, "--format", "json").stdout)["limits"]
    assert [limit["on_weights"] for limit in limits] == [True, False]


def test_a_target_volatility_needs_a_known_frequency(run, prices):
    prices.to_csv("prices.csv", index=False)
    assert "Give --periods-per-year" in run.refusal(*SOLVE, "--target-volatility", "10%")


def test_departed_holdings_are_sold_and_count_as_turnover(run, prices):
    Path("held.csv").write_text("GOV,.2\nCORP,.2\nTECH,.2\nBANK,.2\nNA,.15\nGONE,.05\nOLD,0\n")
    table = run.table(*SOLVE, "--current", "held.csv", "--max-turnover", "30%")
    assert list(table.index) == [*prices.columns, "GONE"]
    assert table.loc["GONE", ["weight", "current", "trade"]].tolist() == [0, 0.05, -0.05]
    assert table.trade.tolist() == pytest.approx((table.weight - table.current).tolist())
    assert table.trade.abs().sum() == pytest.approx(0.3)


def test_json_is_strict_and_holds_limits_and_groups(run, prices):
    options = "--rule", "Equity >= 45%", "--group-by", "class", "--format", "json"
    result = strict_json(run(*GROUPED, *options).stdout)
    assert result["format_version"] == 1
    (limit,) = result["limits"]
    assert (limit["name"], limit["upper"], limit["binding"]) == ("Equity >= 45%", None, True)
    groups = {group["group"]: group["weight"] for group in result["groups"]}
    assert groups == pytest.approx({"Bonds": 0.55, "Equity": 0.45})


def test_the_table_totals_each_group(run, prices):
    text = run(*GROUPED, "--rule", "Equity >= 45%", "--group-by", "class").stdout
    assert ["Bonds", "55.00%"] in [line.split()[:2] for line in text.splitlines()]


@pytest.mark.parametrize("name", ["out.csv", "out.json", "out.xlsx"])
def test_each_kind_of_output_reads_back_as_holdings(run, prices, name):
    run(*SOLVE, "--current", "held.csv", "--rule", "GOV <= 30%", "--output", name)
    trades = run.table(*SOLVE, "--current", name, "--rule", "GOV <= 30%").trade
    assert trades.abs().max() < 1e-12


@pytest.mark.parametrize(("kind", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_a_plot_has_the_format_of_its_name(run, prices, kind, mark):
    run(*SOLVE, "--plot", f"chart.{kind}")
    assert mark in Path(f"chart.{kind}").read_bytes()[:300]


@pytest.mark.parametrize("name", ["prices.csv", "sectors.csv", "./held.csv"])
def test_an_input_is_never_overwritten(run, prices, name):
    before = Path(name).read_bytes()
    assert "would replace" in run.refusal(*GROUPED, "--current", "held.csv", "--output", name)
    assert Path(name).read_bytes() == before


def test_a_failed_solve_leaves_an_earlier_output_as_it_was(run, prices):
    Path("out.csv").write_text("earlier")
    run.refusal(*SOLVE, "--max-weight", "1%", "--output", "out.csv", exit_code=3)
    assert Path("out.csv").read_text() == "earlier"


def test_more_assets_than_dates_are_solved_in_the_exact_factored_form(run, prices, monkeypatch):
    prices[:5].to_csv("prices.csv")
    seen, original = [], policy.solve_terms
    monkeypatch.setattr(policy, "solve_terms", lambda *a: seen.append(a[1]) or original(*a))
    dense = estimation.ledoit_wolf(prices[:5].pct_change().dropna())
    for method, kind in (("auto", FactorModel), ("newton", np.ndarray)):
        weights = run.table(*SOLVE, "--method", method).weight
        assert isinstance(seen[-1], kind)
        assert np.ptp(weights * (dense @ weights)) < 1e-7 * weights @ dense @ weights


def test_a_large_covariance_file_is_checked_in_full(run, prices):
    cov = np.eye(520)
    cov[:3, :3] = [[1, 0.9, 0.9], [0.9, 1, -0.1], [0.9, -0.1, 1]]
    np.savetxt("cov.csv", cov, delimiter=",", fmt="%g")
    assert "not positive semi-definite" in run.refusal("solve", "--cov", "cov.csv")


class TestWiderFiles:
    ARGUMENTS = (*GROUPED, "--min-history", "100")

    @pytest.fixture(autouse=True)
    def _late_listing(self, prices):
        prices.assign(LATE=prices.TECH[-20:] ** 2).to_csv("prices.csv")
        with open("sectors.csv", "a") as file:
            file.write("LATE,Crypto\nELSEWHERE,Equity\n")

    @pytest.mark.parametrize(
        "budgets",
        ["GOV,3\nCORP,3\nTECH,2\nBANK,2\nNA,2\nLATE,5\nOTHER,1\n", "Bonds,1\nEquity,1\nCrypto,1\n"],
    )
    def test_budgets_outside_the_universe_are_ignored_with_a_note(self, run, prices, budgets):
        Path("budgets.csv").write_text(budgets)
        shares = risk_shares(run.table(*self.ARGUMENTS, "--budgets", "budgets.csv").weight, prices)
        assert shares.tolist() == pytest.approx([1 / 4, 1 / 4, 1 / 6, 1 / 6, 1 / 6])
        notes = run(*self.ARGUMENTS, "--budgets", "budgets.csv").stderr
        assert "sectors.csv: ignored 2 not in the universe: LATE, ELSEWHERE." in notes
        assert "budgets.csv: ignored" in notes

    def test_a_misspelt_budget_is_still_an_error(self, run):
        Path("budgets.csv").write_text("Bonds,1\nEquty,1\n")
        assert "Did you mean 'Equity'" in run.refusal(*self.ARGUMENTS, "--budgets", "budgets.csv")

    @pytest.mark.parametrize(
        ("name", "cause"),
        [
            ("late", "--min-history dropped"),
            ("asset:ELSEWHERE", "has no data in prices.csv"),
            ("Crypto", "has no asset left"),
        ],
    )
    def test_a_rule_on_something_absent_says_where_it_went(self, run, name, cause):
        assert f"which {cause}" in run.refusal(*self.ARGUMENTS, "--rule", f"GOV + {name} <= 30%")

    def test_an_asset_without_attributes_is_named(self, run):
        Path("sectors.csv").write_text("asset,class\nGOV,B\nCORP,B\nTECH,E\nBANC,E\nNA,E\n")
        assert "sectors.csv: attributes has no value for BANK. It names 'BANC'" in run.refusal(
            *self.ARGUMENTS
        )


@pytest.mark.parametrize(
    ("arguments", "exit_code", "advice"),
    [
        (["--max-weight", "5"], 2, "Write 5% or 0.05"),
        (["--max-weight", "0,5"], 2, "decimal point"),
        (["--max-weight", "nan"], 2, "--max-weight must be a number"),
        (["--min-weight", "-1%"], 2, "0 or more"),
        (["--min-weight", "30%", "--max-weight", "25%"], 2, "30% is above --max-weight 25%"),
        (["--max-turnover", "10%"], 2, "--current"),
        (["--cov", "cov.csv"], 2, "--prices and --cov cannot go together"),
        (["--method", "cdd"], 2, "Did you mean 'ccd'?"),
        (["--method", "ccd", "--rule", "GOV + NA <= 30%"], 2, "Use --method auto"),
        (["--rule", "Equity >= 30%"], 2, "give --attributes"),
        (["--group-by", "class"], 2, "Give --attributes"),
        (["--output", "out.doc"], 2, "End it in .csv or .json or .xlsx"),
        (["--plot", "missing/chart.png"], 2, "no folder"),
        (["--max-weight", "10%"], 3, "to 20%"),
        (["--max-iterations", "1", "--method", "ccd"], 4, "--max-iterations 1"),
        (["--time-limit", "1e-9"], 4, "--time-limit"),
    ],
)
def test_a_refusal_has_its_exit_code_and_speaks_of_flags(run, prices, arguments, exit_code, advice):
    assert advice in run.refusal(*SOLVE, *arguments, exit_code=exit_code)


def test_the_way_out_of_a_missing_lambda_is_a_flag(run, prices):
    # The least risky way to meet this rule holds over 100% in GOV.
    arguments = *SOLVE, "--rule", "GOV + 2 * TECH >= 120%"
    refusal = run.refusal(*arguments, "--formulation", "absolute", exit_code=3)
    assert "Use --formulation scale_free" in refusal
    assert "--formulation scale_free" in run(*arguments).stderr


def test_files_without_a_source_of_risk_do_not_run_the_example(run, prices):
    assert "Give --prices" in run.refusal("solve", "--current", "held.csv")


@pytest.mark.parametrize(("kind", "name"), [("table", rb"\u56fd\u50b5"), ("csv", "国債".encode())])
def test_an_ascii_terminal_gets_escapes_and_a_pipe_gets_utf_8(prices, kind, name):
    prices.rename(columns={"GOV": "国債"}).to_csv("prices.csv")
    assert (
        name in CliRunner(charset="latin-1").invoke(main, [*SOLVE, "--format", kind]).stdout_bytes
    )


def test_a_closed_pipe_is_quiet_and_loses_no_file(prices):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROCESS, *SOLVE, "--output", "out.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.stderr.endswith("Wrote out.csv.\n")
    assert "\x1b" not in done.stderr
    assert len(pd.read_csv("out.csv")) == 5


def test_names_in_a_json_result_match_however_their_accents_are_composed(run, prices):
    prices.rename(columns={"CORP": "Cr\u00e9dit"}).to_csv("prices.csv")
    held = {"format_version": 1, "assets": [{"asset": "Cre\u0301dit", "weight": 1}]}
    Path("held.json").write_text(json.dumps(held))
    assert run.table(*SOLVE, "--current", "held.json").current["Cr\u00e9dit"] == 1


def test_a_column_of_text_in_a_covariance_is_named(run, prices):
    prices.pct_change().cov().assign(note="checked").to_csv("cov.csv")
    assert "column 7 holds text" in run.refusal("solve", "--cov", "cov.csv")


def test_compiling_counts_in_neither_the_time_nor_its_limit(run, monkeypatch):
    clock, real, hours = time.perf_counter, policy.solve_terms, []

    def compile_for_an_hour(_):
        with event.trigger_event("numba:compiler_lock"):
            hours[:] = [3600.0]

    def solve_terms(terms, cov, budgets, approach, started):
        options = replace(approach.options, callback=compile_for_an_hour)
        return real(terms, cov, budgets, approach._replace(options=options), started)

    monkeypatch.setattr(time, "perf_counter", lambda: clock() + sum(hours))
    monkeypatch.setattr(event, "timer", time.perf_counter)
    monkeypatch.setattr(policy, "solve_terms", solve_terms)
    for flags in ([], ["--time-limit", 1800]):
        hours.clear()
        summary = json.loads(run("solve", "--format", "json", *flags).stdout)["summary"]
        assert hours
        assert summary["seconds"] < 1800


def test_the_table_says_that_the_portfolio_is_certified(run):
    assert "certified: residual" in run("solve").stdout


def test_a_rule_on_every_group_is_shown_its_wording(run, prices):
    refusal = run.refusal(*SOLVE, "--attributes", "sectors.csv", "--rule", "every class <= 60%")
    assert "write 'each class'" in refusal
