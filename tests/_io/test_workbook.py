import io
import zipfile

import openpyxl
import pytest

from riskbudget import InputError
from riskbudget._io import weights
from riskbudget._io.attributes import read_attributes
from riskbudget._io.covariance import read_covariance_file
from riskbudget._io.history import read_prices

UNCALCULATED = b"><f>1/4</f><v /></c>"


def workbook(rows, result=None):
    """With `result` as the XML of each formula =1/4, as a program that stores values writes it."""
    book, saved, patched = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(patched, "w") as new:
        for name in old.namelist():
            member = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, member.replace(UNCALCULATED, result or UNCALCULATED))
    return patched.getvalue()


BUDGETS = [("asset", "cap", "budget"), ("A", 900, "=1/4"), ("B", 90, "=1/4")]


@pytest.mark.parametrize(
    ("read", "rows", "cell"),
    [
        (weights.read_budgets, BUDGETS, "C2"),
        (weights.read_holdings, [("asset", "weight"), ("A", 0.5), ("=B1", 0.5)], "A3"),
        (read_attributes, [("asset", "sector"), ("A", "Tech"), ("B", "=B2")], "B3"),
        (read_covariance_file, [(1, "=A2"), (0.5, 2)], "B1"),
        (read_prices, [("day", "A"), (1, 10), (2, "=B2+1"), (3, 12), (4, 11)], "B3"),
    ],
)
def test_a_formula_with_no_stored_value_is_refused(save, read, rows, cell):
    with pytest.raises(InputError, match=f"cell {cell} of sheet 'Sheet' is a formula"):
        read(save(workbook(rows)))


def test_a_stored_value_is_read(save):
    path = save(workbook(BUDGETS, b"><f>1/4</f><v>0.25</v></c>"))
    assert weights.read_budgets(path).value.to_dict() == {"A": 0.25, "B": 0.25}


def test_empty_text_is_a_stored_value(save):
    rows = [("asset", "sector"), ("A", "Tech"), ("B", "=1/4"), ("C", "Oil")]
    path = save(workbook(rows, b' t="str"><f>""</f><v></v></c>'))
    assert read_attributes(path).value.sector.isna().tolist() == [False, True, False]


def test_zeros_that_await_a_calculation_are_no_values(save):
    with pytest.raises(InputError, match=r"C2 .* formula"):
        weights.read_budgets(save(workbook(BUDGETS, b"><f>1/4</f><v>0</v></c>")))


@pytest.mark.parametrize("read", [weights.read_budgets, weights.read_holdings])
@pytest.mark.parametrize("result", [None, b"><f>1/4</f><v>0</v></c>"])
def test_a_formula_in_a_column_that_is_not_read_does_no_harm(save, read, result):
    rows = [("asset", "note", "weight"), ("A", "=1/4", 0.75), ("B", "=1/4", 0.25)]
    assert read(save(workbook(rows, result))).value.to_dict() == {"A": 0.75, "B": 0.25}
    with pytest.raises(InputError, match=r"C4 .* formula"):
        read(save(workbook([*rows, ("C", None, "=1/4")], result)))
