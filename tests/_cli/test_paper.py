import sys
from dataclasses import replace

import pytest
from click.testing import CliRunner

from riskbudget._cli import main
from riskbudget._studies.paper.tables import PORTFOLIOS


def paper(*arguments):
    return CliRunner().invoke(main, ["paper", *map(str, arguments)])


def test_every_table_is_printed_beside_the_paper():
    result = paper()
    assert result.exit_code == 0
    assert all(f"Table {name} (" in result.stdout for name in PORTFOLIOS)
    assert "computed  41.01  27.34  18.99  12.66" in result.stdout
    assert "28 of 28 portfolios match" in result.stdout


def test_what_a_method_cannot_take_goes_to_auto():
    result = paper("--method", "ccd")
    assert result.exit_code == 0
    assert "Table 6 (ccd)" in result.stdout
    assert "Table 9 equity (subspace)" in result.stdout
    assert "ccd cannot take 12" in result.stderr


def test_a_mismatch_is_named_and_fails(monkeypatch):
    monkeypatch.setitem(PORTFOLIOS, "6", replace(PORTFOLIOS["6"], lam=11.78))
    result = paper()
    assert result.exit_code == 1
    assert result.stdout.count("MISMATCH") == 1
    assert "differ from the paper: Table 6." in result.stderr


def test_figure_1_is_drawn(tmp_path):
    assert paper("--method", "newton", "--plot", tmp_path / "figure.PNG").exit_code == 0
    [written] = tmp_path.iterdir()
    assert written.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.txt", "End it in .png"), ("none/a.png", "no folder"), ("a.png", '".[plot]"')],
)
def test_a_plot_that_cannot_be_made_is_refused_before_any_work(
    name, message, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = paper("--plot", tmp_path / name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
