from riskbudget._base.text import Table

TABLE = Table([["asset", "class", "weight"], ["A<B", "Equity", "5%"], ["C", "", ""]], names=2)


def test_names_are_set_left_and_figures_right():
    assert TABLE.text().splitlines() == ["asset  class   weight", "A<B    Equity      5%", "C"]


def test_markdown_marks_the_columns_of_figures():
    assert TABLE.markdown().splitlines()[:3] == [
        "| asset | class  | weight |",
        "| ----- | ------ | -----: |",
        "| A<B   | Equity |     5% |",
    ]


def test_html_has_one_heading_row_and_escapes_its_cells():
    html = TABLE.html()
    assert html.count("<th ") == 3
    assert '<td style="text-align: left">A&lt;B</td>' in html
    assert '<td style="text-align: left">Equity</td><td style="text-align: right">5%</td>' in html
