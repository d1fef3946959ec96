import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskbudget._inputs.rules.names import quote
from riskbudget._inputs.rules.parser import MAX_LENGTH, RuleError, parse

BARE_NAMES = [
    *("BRK-B", "S&P 500", "10Y Bonds", "3M", "Consumer Non-Durables", "n/a", "7203.T", "^GSPC"),
    *("1-3Y Bonds", "BBB+", "A-", "Bank of America", "Moody's", "Oil, Gas & Coal", "Société", "1E"),
    *("inf", "nan", "Peach", "Eachan", "UST 2.5% 2030", "Yahoo!", "3 bpm", "日本"),
]


def totals(terms):
    """The coefficient of each name, and under None the constant."""
    result = {}
    for term in terms:
        result[term.name] = result.get(term.name, 0.0) + term.factor
    return result


def sides(text):
    rule = parse(text)
    return totals(rule.lower), totals(rule.subject), totals(rule.upper)


@pytest.mark.parametrize("name", BARE_NAMES)
def test_names_as_people_write_them_need_no_quotes(name):
    assert sides(f"{name} <= 5%") == ({}, {name: 1}, {None: 0.05})
    assert sides(f"1%<={name} - 2*{name} + X") == ({None: 0.01}, {name: -1, "X": 1}, {})


@pytest.mark.parametrize(
    "number", ["15%", "15 %", "0.15", ".15", "1.5e-1", "0.015E+1", "1500bp", "1500 bps", "20%-5%"]
)
def test_ways_to_write_a_number(number):
    assert sides(f"A >= {number}")[0] == pytest.approx({None: 0.15})


@pytest.mark.parametrize("text", ["1% <= A <= 2%", "2% >= A >= 1%", "1% < A < 2%", "1%≤A≤2%"])
def test_a_range_reads_either_way(text):
    assert sides(text) == ({None: 0.01}, {"A": 1}, {None: 0.02})


@pytest.mark.parametrize(
    "marked",
    [
        "|",
        "Energy|",
        "Energy >= |",
        "Energy >= 5% |Tech",
        "Energy =|> 5%",
        "Energy |!= 5%",
        "Energy + |* Tech <= 5%",
        "Energy |* Tech <= 5%",
        "(Energy + Tech |<= 5%",
        '|"Energy <= 5%',
        "1% <= Energy |>= 5%",
        "1% <= A <= B |<= 5%",
        "each sector within |of cap",
        "each sector within 2% |cap",
        "each |sector + Energy <= 5%",
        "Energy <= |1e999",
        "1% <= |5%",
        "__import__|('os').getcwd() <= 1",
    ],
)
def test_a_syntax_error_points_at_its_place(marked):
    text = marked.replace("|", "")
    with pytest.raises(RuleError) as caught:
        parse(text)
    *_, shown, pointer = str(caught.value.in_rule(text)).split("\n")
    assert (shown, pointer) == (f"  {text}", "  " + " " * marked.index("|") + "^")


def test_the_pointer_stays_on_screen_in_a_long_rule():
    text = "A + " * 500 + ") + B" * 500
    with pytest.raises(RuleError) as caught:
        parse(text)
    *_, shown, pointer = str(caught.value.in_rule(text)).split("\n")
    assert len(shown) < 100
    assert shown[pointer.index("^")] == ")"


@pytest.mark.parametrize(
    ("text", "message"),
    [("A" * MAX_LENGTH + " <= 1", "100,000 characters"), ("(" * 5000 + "A <= 1", "20 deep")],
    ids=["long", "deep"],
)
def test_huge_rules_are_refused(text, message):
    with pytest.raises(RuleError, match=message):
        parse(text)


@st.composite
def sums(draw, depth=2):
    """The text of a sum, and the coefficients that it was written from."""
    text, expected = "", {}
    for _ in range(draw(st.integers(1, 4))):
        if depth and draw(st.booleans()):
            inner, coefficients = draw(sums(depth - 1))
            item = f"({inner})"
        else:
            item = draw(st.sampled_from(BARE_NAMES))
            coefficients = {item: 1}
        multiple, sign = draw(st.integers(0, 9)), draw(st.sampled_from([1, -1]))
        form = draw(st.sampled_from(["{k} * {x}", "{x}*{k}", "{k}00% *  {x}"]))
        text += (" + " if sign > 0 else " - ") + form.format(k=multiple, x=item)
        for name, coefficient in coefficients.items():
            expected[name] = expected.get(name, 0) + sign * multiple * coefficient
    return text, expected


@given(sums(), st.floats(-1e6, 1e6))
def test_a_written_sum_parses_to_its_coefficients(written, level):
    text, expected = written
    assert sides(f"{text} <= {level!r}") == ({}, expected, {None: level})
    assert sides(f"{level!r} >= {text}") == ({}, expected, {None: level})


@given(st.text(min_size=1).filter(lambda name: not {'"', "'"} <= set(name)))
def test_any_name_can_be_quoted(name):
    assert sides(f"asset:{quote(name)} == 1%")[1] == {f"asset:{name}": 1}


PIECES = [*"+-*()<>=:%\"' \n.e05A≤“", "each ", " within ", " of ", "<=", "1e308", "bp"]


@settings(max_examples=400)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_rule_or_a_placed_error(text):
    try:
        rule = parse(text)
        places = [term.start for term in rule.lower + rule.subject + rule.upper]
    except RuleError as error:
        places = [error.start]
    assert 0 <= min(places) <= max(places) <= len(text)
