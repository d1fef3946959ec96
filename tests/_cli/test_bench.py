import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from riskbudget._cli import main
from riskbudget._studies.bench import timing


@pytest.fixture(autouse=True)
def _unhurried(monkeypatch, tmp_path):
    monkeypatch.setattr(timing, "settle", lambda: None)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def prices():
    returns = np.random.default_rng(0).normal(0, 0.01, (60, 8))
    dates = pd.bdate_range("2020-01-01", periods=60, name="date")
    frame = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, list("ABCDEFGH"))
    frame.to_csv("prices.csv")
    frame.pct_change().cov().to_csv("cov.csv")
    return frame


def bench(arguments):
    return CliRunner().invoke(main, ["bench", "--repeat", "1", *arguments.split()])


def rows(arguments):
    result = bench(arguments + " --format json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["rows"]


def test_lists_take_commas_and_repeated_flags():
    found = rows("--sizes 10,20 --sizes 10 --mandates erc --mandates box --methods auto,ccd")
    assert [(row["assets"], row["mandate"], row["method"]) for row in found] == [
        (n, mandate, method)
        for n in (10, 20)
        for mandate in ("erc", "box")
        for method in ("auto", "ccd")
    ]
    for row in found:
        assert row["residual"] <= 1e-8
        assert row["passes"] == pytest.approx(row["median_seconds"] / row["pass_seconds"])


def test_the_table_names_the_machine_and_explains_a_refusal():
    text = bench("--sizes 20 --mandates sector --methods auto,ccd").stdout
    for word in ("median", "spread", "passes", "iterations", "residual", "Machine:", "Compiling"):
        assert word in text
    assert f"numpy {np.__version__}" in text
    assert "refused" in text
    assert "takes bounds only" in text


def test_csv_holds_nothing_but_the_rows():
    result = bench("--sizes 20 --mandates erc,box --format csv")
    assert [row["mandate"] for row in csv.DictReader(io.StringIO(result.stdout))] == ["erc", "box"]
    assert "Machine:" in result.stderr


@pytest.mark.parametrize("kind", ["easy", "hedged", "factor"])
def test_the_seed_decides_the_universe(kind):
    first, again, other = (
        rows(f"--sizes 30 --mandates box --universe {kind} --seed {seed}")[0]["residual"]
        for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("source", ["--prices prices.csv", "--cov cov.csv"])
def test_sizes_are_subsets_of_the_users_assets(prices, source):
    assert [row["assets"] for row in rows(f"{source} --mandates erc")] == [8]
    found = rows(f"{source} --mandates box --sizes 4,8")
    assert [(row["assets"], row["status"]) for row in found] == [(4, "ok"), (8, "ok")]
    assert "the file has 8" in bench(f"{source} --sizes 9").stderr


@pytest.mark.parametrize("source", ["--prices prices.csv", "--universe easy", "--universe factor"])
def test_a_measure_is_timed_by_the_bundle(prices, source):
    flags = f"{source} --sizes 6 --risk CVaR --confidence 90% --mandates box --methods bundle,ccd"
    found = [(row["assets"], row["risk"], row["status"]) for row in rows(flags)]
    assert found == [(6, "90% CVaR", "ok"), (6, "90% CVaR", "refused")]
    assert "product with the returns" in bench(flags).stdout


def test_a_bad_covariance_is_refused_in_the_users_names(prices):
    cov = prices.pct_change().cov()
    cov.loc["C", "C"] = -1.0
    cov.to_csv("cov.csv")
    result = bench("--cov cov.csv")
    assert result.exit_code == 2
    assert "C" in result.stderr.splitlines()[-1].replace("'", " ").replace(".", " ").split()


def test_a_plot_is_drawn_even_with_no_answer_in_time(tmp_path):
    pytest.importorskip("matplotlib")
    (row,) = rows("--sizes 20 --mandates box --time-limit 1e-9 --plot times.png")
    assert (row["status"], row["median_seconds"]) == ("time limit", None)
    assert (tmp_path / "times.png").read_bytes().startswith(b"\x89PNG")


def test_paper_gives_each_published_cell_beside_its_own(monkeypatch):
    # The warm-up and the timed run would take the same path, and the slowest take a second.
    attempts, attempt = {}, timing._attempt

    def once(cov, call, options):
        key = len(cov), call.method, call.variant
        if key not in attempts:
            attempts[key] = attempt(cov, call, options)
        return attempts[key]

    monkeypatch.setattr(timing, "_attempt", once)
    found = [row for row in rows("--paper --sizes 2") if row["assets"] == 5]
    cells = [row for row in found if row["published"]]
    printed = [2, 1, 1, 380, 280, 25, 220, 120, 110, 10, 9, 8, 1, 1]
    assert [row["published"] for row in cells] == printed
    assert min(row["relative"] for row in cells) == 1
    assert all(row["residual"] <= 1e-8 for row in found)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--sizes 10,10000000", "Use smaller --sizes"),
        ("--sizes 10000000000000 --universe factor", "Use smaller --sizes"),
        ("--sizes ten", "--sizes"),
        ("--methods cdd", "admm_ccd"),
        ("--mandates sectors", "sector-country"),
        ("--time-limit nan", "--time-limit"),
        ("--prices a.csv --cov b.csv", "only one of"),
        ("--paper --methods ccd", "leave out --methods"),
        ("--estimator sample", "needs --prices"),
        ("--prices a.csv --estimator pca", "--universe factor"),
        ("--methods bundle", "Give --risk"),
        ("--risk cvar --cov b.csv", "--cov has none"),
        ("--risk cvar --paper", "leave out --risk"),
        ("--format xml", "table, csv, json"),
        ("--plot times.txt", "png"),
        ("--plot nowhere/times.png", "no folder"),
    ],
)
def test_bad_flags_are_refused_before_any_timing(arguments, cause):
    result = bench(arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_lists_may_have_spaces_between_their_values(run):
    flags = "--sizes 10 12, 14 --mandates erc box --repeat 1 --format csv"
    rows = pd.read_csv(io.StringIO(run("bench", *flags.split()).stdout))
    assert list(rows.assets) == [10, 10, 12, 12, 14, 14]
    assert list(rows.mandate) == ["erc", "box"] * 3
