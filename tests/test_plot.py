import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget import plot
from riskbudget._results.charts import side_by_side
from riskbudget._results.report import as_text
from riskbudget._studies.generated import generated_universe

Figure = pytest.importorskip("matplotlib.figure").Figure

NAMES = ["US$ \\x A$", "Bund", "Gold"]
#: Uncorrelated, so that weights are in proportion to √budget / volatility.
COV = pd.DataFrame(np.diag([1.0, 4.0, 16.0]), NAMES, NAMES)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def large():
    universe = generated_universe(3000, dense=False)
    return rb.solve(universe.labelled_cov(), attributes=universe.attributes())


def bars(ax):
    names = [label.get_text() for label in ax.get_yticklabels()]
    return dict(zip(names, [bar.get_width() for bar in ax.patches], strict=True))


def test_each_asset_of_a_few_has_a_named_bar(ax):
    assert plot.weights(rb.solve(COV, signs=[1, -1, 1]), ax=ax) is ax
    assert bars(ax) == pytest.approx(dict(zip(NAMES, [4 / 7, -2 / 7, 1 / 7], strict=True)))


def test_risk_by_group_is_drawn_against_budgets(ax):
    plot.risk(rb.solve(COV, [1, 2, 5]), by=["a", "a", "b"], ax=ax)
    assert bars(ax) == pytest.approx({"a": 3 / 8, "b": 5 / 8})
    assert_allclose([mark[0, 0] for mark in ax.collections[0].get_segments()], [3 / 8, 5 / 8])


@pytest.mark.parametrize(
    ("arguments", "title"),
    [
        ({"cov": COV}, "Share of volatility"),
        ({"cov": COV, "excess_returns": 0.1}, "Share of risk"),
        ({"cov": rb.Scenarios(-np.eye(4) / 10, confidence=0.75)}, "Share of 75% CVaR"),
    ],
)
def test_the_title_says_which_risk_is_shared(ax, arguments, title):
    assert plot.risk(rb.solve(**arguments), ax=ax).get_title("left") == title


def test_thousands_of_assets_are_ranked_and_the_largest_named(large, ax):
    plot.weights(large, ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), sorted(large.weights, reverse=True))
    assert large.weights.idxmax() in ax.texts[0].get_text()


def test_small_groups_of_many_are_pooled(large, ax):
    widths = bars(plot.weights(large, "country", ax))
    assert list(widths)[-1] == "31 others"
    assert sum(widths.values()) == pytest.approx(1)


def test_the_two_panel_figure_saves_without_pyplot(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    side_by_side(rb.solve(COV)).savefig(tmp_path / "chart.png")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        plot.weights(rb.solve(COV))


def test_the_names_stay_clear_of_a_logarithmic_curve(ax):
    shares = np.r_[100.0, np.ones(200), -np.ones(2)]
    plot.weights(rb.decompose(np.eye(203), shares * np.r_[np.ones(202), 1e4]), ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.texts[0].get_window_extent().y0 > ax.transData.transform((200, 1.0))[1]


def test_groups_come_in_the_order_of_the_report(ax):
    result, groups = rb.solve(COV, [1, 36, 64]), ["small", "large", "middle"]
    shown = list(bars(plot.risk(result, groups, ax)))
    assert shown == ["large", "middle", "small"]
    assert shown == sorted(groups, key=as_text(result, by=groups).index)


def test_a_figure_is_between_its_name_and_its_bar_and_never_past_a_budget(ax):
    plot.risk(rb.solve(COV, constraints="Gold >= 16%"), ax=ax)
    ax.figure.draw_without_rendering()
    for name, figure in zip(ax.get_yticklabels(), ax.texts, strict=True):
        box = figure.get_window_extent()
        assert name.get_window_extent().x1 < box.x0 < box.x1 < ax.bbox.x0


def marks(ax):
    return [mark[0, 0] for mark in ax.collections[0].get_segments() if len(mark)]


def test_weights_are_drawn_against_the_benchmark(ax):
    plot.weights(rb.solve(COV, benchmark=[1, 1, 2]), by=["a", "b", "b"], ax=ax)
    assert_allclose(marks(ax), [0.25, 0.75])


def test_factors_get_a_second_row_of_exposures_and_risk():
    model = rb.FactorModel(pd.DataFrame({"Market": [1.5, 0.5]}), [[0.03]], [0.02, 0.02])
    figure = side_by_side(rb.decompose(model, [0.5, 0.5], benchmark=[0.75, 0.25]))
    figure.draw_without_rendering()
    *_, exposures, risk = figure.axes
    assert bars(exposures)["Market"] == pytest.approx(1.0)
    assert_allclose(marks(exposures), [1.25])
    assert bars(risk) == pytest.approx({"Market": 0.75, "specific": 0.25})


@pytest.mark.parametrize("draw", [plot.exposures, plot.factor_risk])
def test_factors_cannot_be_drawn_for_a_matrix(draw):
    with pytest.raises(rb.InputError, match="FactorModel"):
        draw(rb.solve(COV))
