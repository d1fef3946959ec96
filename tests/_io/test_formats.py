import gzip
import io
import subprocess
import sys
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError
from riskbudget._io.grid import LIMITS
from riskbudget._io.hints import Hints
from riskbudget._io.history import read_prices
from riskbudget._io.writing import xlsx_bytes


def test_sheet_is_chosen_by_hint_then_name_then_content(prices, save):
    notes, table = pd.DataFrame({"Read me": ["Hello"]}), prices.reset_index()
    path = save(xlsx_bytes({"Notes": notes, "Old": table[:9], "New": table}))
    assert "sheet 'Old', the first of 2" in read_prices(path).summary
    assert len(read_prices(path, Hints(sheet="new")).values) == 60
    with pytest.raises(InputError, match="'Notes', 'Old', 'New'"):
        read_prices(path, Hints(sheet="Prices"))
    assert len(read_prices(save(xlsx_bytes({"Old": table[:9], "Prices": table}))).values) == 60


def test_size_limit_applies_once_unpacked(save, monkeypatch):
    monkeypatch.setitem(LIMITS, "MB", 0.05)
    book = xlsx_bytes({"A": pd.DataFrame(np.ones((1000, 3)))})
    for content in (b"1," * 30_000, gzip.compress(b"1," * 30_000), book):
        with pytest.raises(InputError, match=r"more than 0\.05 MB"):
            read_prices(save(content))


def test_cell_limit_applies_to_workbooks_and_parquet(prices, save, monkeypatch):
    monkeypatch.setitem(LIMITS, "cells", 100)
    for write in (partial(prices.to_excel, engine="openpyxl"), prices.to_parquet):
        with pytest.raises(InputError, match="more than 100 cells"):
            read_prices(save(write))


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x89PNG"])
def test_damaged_and_foreign_files_are_refused(save, start):
    with pytest.raises(InputError, match=r"damaged|Save it as|not text"):
        read_prices(save(start + bytes(range(256))))


def test_missing_file_and_folder_are_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="Cannot read"):
            read_prices(path)


def test_missing_extra_gives_the_install_command(prices, save, monkeypatch):
    path = save(xlsx_bytes({"A": prices}))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r'pip install "\.\[excel\]"'):
        read_prices(path)


@pytest.mark.parametrize("write", ["to_csv", "to_excel", "to_parquet"])
@pytest.mark.parametrize("other", ["__MACOSX/data/._prices", "data/.DS_Store", "README.txt"])
def test_what_is_packed_beside_a_table_is_passed_over(save, prices, write, other):
    table = save(getattr(prices, write)).read_bytes()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in {"data/": b"", other: b"\0\5", "data/prices": table}.items():
            archive.writestr(name, content)
    assert read_prices(save(packed.getvalue())).values.shape == prices.shape


@pytest.mark.parametrize(
    ("period", "first"), [("D", "2024-01-02"), ("W-FRI", "2024-01-05"), ("M", "2024-01-01")]
)
def test_parquets_periods_are_dates(save, prices, period, first):
    path = save(prices.to_period(period).groupby(level=0).last().to_parquet)
    # In a new process, since writing the file has taught Arrow about periods.
    code = f"import riskbudget as rb; print(rb.io.read_prices({str(path)!r}).index[0])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).startswith(first)
