import pytest

from riskbudget._studies.bench import chart, report
from riskbudget._studies.bench.timing import Row


def test_table_3_is_relative_to_the_quickest_of_the_papers_cells():
    rows = [
        Row(5, "box", "ccd", "bisection", "ok", 0.004),
        Row(5, "box", "ccd", "accelerated", "ok", 0.002),
        Row(5, "box", "ccd", "default", "ok", 0.001),
        Row(5, "box", "admm_bfgs", "bisection", "time limit"),
    ]
    lines = report.as_text(rows, "made up", paper=True).splitlines()
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    assert ["ccd", "2.00 (1)", "1.00 (1)", "", "0.500"] in table
    assert ["admm_bfgs", "time limit (380)", "", "", ""] in table


def test_the_chart_has_time_against_size_on_log_axes():
    pytest.importorskip("matplotlib")
    rows = [Row(n, "erc", "ccd", "default", "ok", n / 1000) for n in (100, 10)]
    (ax,) = chart.figure_of(rows).axes
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[0].get_xydata().tolist() == [[10, 0.01], [100, 0.1]]
