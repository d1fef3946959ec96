from riskbudget._studies.bench import report
from riskbudget._studies.bench.timing import Timing


def test_table_3_is_relative_to_the_quickest_of_the_papers_cells():
    rows = [
        Timing(5, "box", "ccd", "bisection", "ok", 0.004),
        Timing(5, "box", "ccd", "accelerated", "ok", 0.002),
        Timing(5, "box", "ccd", "default", "ok", 0.001),
        Timing(5, "box", "admm_bfgs", "bisection", "time limit"),
    ]
    lines = report.as_text(rows, "made up", paper=True).splitlines()
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    assert ["ccd", "2.00 (1)", "1.00 (1)", "", "0.500"] in table
    assert ["admm_bfgs", "time limit (380)", "", "", ""] in table
