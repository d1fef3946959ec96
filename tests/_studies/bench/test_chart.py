import pytest

from riskbudget._studies.bench import chart
from riskbudget._studies.bench.timing import Timing


def test_the_chart_has_time_against_size_on_log_axes():
    pytest.importorskip("matplotlib")
    rows = [Timing(n, "erc", "ccd", "default", "ok", n / 1000) for n in (100, 10)]
    (ax,) = chart.figure_of(rows).axes
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[0].get_xydata().tolist() == [[10, 0.01], [100, 0.1]]
