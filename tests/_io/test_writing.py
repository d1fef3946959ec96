import errno
import io
import os

import openpyxl
import pandas as pd
import pytest

from riskbudget import InputError
from riskbudget._io.writing import check_outputs, csv_text, write_files, xlsx_bytes


def test_input_is_never_replaced_even_through_links(tmp_path):
    source = tmp_path / "prices.csv"
    source.write_text("mine")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    for name in ("prices.csv", "soft", "hard"):
        with pytest.raises(InputError, match="would replace the input"):
            write_files({tmp_path / name: "new"}, [source])
    assert source.read_text() == "mine"


@pytest.mark.parametrize(
    ("names", "message"),
    [(["a", "./a"], "other output"), (["b/a"], "no folder"), (["."], "folder")],
)
def test_unusable_outputs_are_refused_beforehand(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        check_outputs([f"{tmp_path}/{name}" for name in names], [])


def test_full_disk_leaves_every_file_as_it_was(tmp_path, monkeypatch):
    old = tmp_path / "old"
    old.write_text("before")
    synced = []

    def fill_up(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(InputError, match="new: No space left"):
        write_files({old: "after", tmp_path / "new": b"after"}, [])
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "before"


def test_replacing_keeps_the_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_files({link: "é"}, [])
    assert link.is_symlink()
    assert target.read_bytes() == "é".encode()
    assert target.stat().st_mode & 0o777 == 0o600


def test_names_never_become_formulas():
    table = pd.DataFrame({"asset": ["=1+1", "B"], "@x": [-1 / 3, float("nan")]})
    assert csv_text(table) == "asset,'@x\n'=1+1,-0.3333333333333333\nB,\n"
    cell = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"Weights": table})))["Weights"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert table.asset[0] == "=1+1"


@pytest.mark.parametrize("letter", ["\x0b", "\ud800", "\ufffe", "\uffff"], ids=ascii)
def test_a_workbook_opens_whatever_is_in_a_name(letter):
    pytest.importorskip("openpyxl")
    content = xlsx_bytes({"Assets": pd.DataFrame({"asset": [f"A{letter}B"]}, dtype=object)})
    assert pd.read_excel(io.BytesIO(content)).asset[0] == "A B"
