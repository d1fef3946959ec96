import io
import zipfile
from datetime import datetime, timedelta
from itertools import chain

import numpy as np
import openpyxl
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget import InputError
from riskbudget._io import holdings, weights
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
        (holdings.read_holdings, [("asset", "weight"), ("A", 0.5), ("=B1", 0.5)], "A3"),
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


@pytest.mark.parametrize("read", [weights.read_budgets, holdings.read_holdings])
@pytest.mark.parametrize("result", [None, b"><f>1/4</f><v>0</v></c>"])
def test_a_formula_in_a_column_that_is_not_read_does_no_harm(save, read, result):
    rows = [("asset", "note", "weight"), ("A", "=1/4", 0.75), ("B", "=1/4", 0.25)]
    assert read(save(workbook(rows, result))).value.to_dict() == {"A": 0.75, "B": 0.25}
    with pytest.raises(InputError, match=r"C4 .* formula"):
        read(save(workbook([*rows, ("C", None, "=1/4")], result)))


def formatted(rows, formats, epoch=None):
    """A workbook whose cells, given as in B2:C9, have these number formats."""
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cells, number_format in formats.items():
        for cell in chain.from_iterable(book.active[cells]):
            cell.number_format = number_format
    return book.save


@pytest.mark.parametrize(
    ("number_format", "scale"),
    [("0.0%", 1), ("0.00%;[Red]-0.00%", 1), ('0.0"%"', 100), ("0.0\\%", 100), ("0.0_%", 100)],
)
def test_a_cell_means_the_percentage_that_it_shows(save, number_format, scale):
    rows = [("Asset", "Vol (%)", "A", "B"), ("A", 0.05 * scale, 1, 0), ("B", 0.15 * scale, 0, 1)]
    cov = read_covariance_file(save(formatted(rows, {"B2:B3": number_format}))).value
    assert cov.to_numpy().diagonal() == pytest.approx([0.05**2, 0.15**2])


def test_returns_stay_fractions_where_a_percent_format_stops_short(save):
    rows = [("day", "A", "B"), (1, 0.01, 0.02), (2, -0.03, 1e-7), (3, 0.02, -0.01)]
    path = save(formatted(rows, {"B2:C3": "0.00%"}))
    returns = rb.io.read_returns(path, units="percent")
    assert returns.to_numpy() == pytest.approx(np.array(rows[1:])[:, 1:])


def test_serial_numbers_count_from_the_workbooks_epoch(save):
    rows = [("Date", "A"), (43_831, 10), (43_832, 11), (43_833, 12)]
    history = read_prices(save(formatted(rows, {}, datetime(1904, 1, 1))))
    assert history.values.index[0] == datetime(1904, 1, 1) + timedelta(43_831)


@pytest.mark.parametrize("cell", ["XFD5000:XFD5000", "B90000:B90000", "XFD1:XFD1"])
def test_a_far_off_format_is_no_part_of_the_table(save, prices, cell):
    rows = [("Date", *prices), *prices.itertuples()]
    assert read_prices(save(formatted(rows, {cell: "0.00"}))).values.shape == prices.shape


@pytest.mark.parametrize(
    "notes",
    [
        [("Source", "A vendor"), ("Units", "Total return"), ("Currency", "USD")],
        [("Key", "Value"), ("Version", 2), ("As of", datetime(2024, 5, 1)), ("Rows", 60)],
        [("Ticker", "Name", "Fee"), ("A", "A fund", 0.1), ("B", "Another", 0.2)],
    ],
)
def test_a_sheet_of_notes_is_passed_over(save, prices, notes):
    def write(file):
        with pd.ExcelWriter(file) as book:
            pd.DataFrame(notes).to_excel(book, sheet_name="about", header=False, index=False)
            prices.to_excel(book, sheet_name="closes")

    assert "sheet 'closes'" in read_prices(save(write)).summary
