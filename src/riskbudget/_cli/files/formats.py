"""From a path to a grid: compression, encodings, workbooks and Parquet, within size limits.

A format is told by the file's first bytes, never by its name.
"""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeAlias

import pandas as pd

from riskbudget._base.errors import InputError
from riskbudget._base.extras import require_extra
from riskbudget._base.text import listing
from riskbudget._cli.files.grid import HEAD_ROWS, Grid, key
from riskbudget._cli.settings import Hints

PathLike: TypeAlias = str | os.PathLike[str]

#: Once unpacked. Twenty years of daily prices for 10,000 assets fit.
MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000

# UTF-32 first: one of its marks starts with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}

#: Western languages have an accent here and there; other scripts have whole words of such bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")


def open_grid(path: PathLike, hints: Hints, sheets: Sequence[str]) -> Grid:
    """`sheets` are the names, as `key` spells them, to look for first in a workbook."""
    return grid_of(os.fspath(path), read_bytes(path), hints, sheets)


def read_bytes(path: PathLike) -> bytes:
    """The file's content, with gzip undone."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            _require_size(name, os.fstat(file.fileno()).st_size)
            content = _read_limited(name, file)
        if content.startswith(b"\x1f\x8b"):
            content = _read_limited(name, gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    return content


def grid_of(name: str, content: bytes, hints: Hints, sheets: Sequence[str]) -> Grid:
    if content.startswith(b"PAR1") and b"\0" in content:
        with _damaged(name, "Parquet file"):
            return Grid.of_text(name, _parquet_text(name, content), hints, ",")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted workbook. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        with _damaged(name, "workbook or zip file"), zipfile.ZipFile(io.BytesIO(content)) as packed:
            # zipfile never gives more than a member declares, so this bounds the unpacking.
            _require_size(name, sum(member.file_size for member in packed.infolist()))
            members = [member for member in packed.namelist() if not member.endswith("/")]
            if "[Content_Types].xml" in members:
                return _workbook_grid(name, content, hints, sheets)
            if len(members) != 1:
                raise InputError(f"{name} is neither xlsx nor a zip of one table. Save it as CSV.")
            content = packed.read(members[0])
    text, assumed = decode(name, content, hints)
    grid = Grid.of_text(name, text, hints)
    grid.assumed += assumed
    return grid


def decode(name: str, content: bytes, hints: Hints) -> tuple[str, list[str]]:
    """The text, and what was assumed about its encoding."""
    marked = [code for marks, code in _BYTE_ORDER_MARKS.items() if content.startswith(marks)]
    start = content[:1000]
    if not marked and start.count(0) > len(start) / 4:
        marked = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in marked or ["utf-8", hints.encoding or "cp1252"]:
        guessed = encoding == "cp1252" and hints.encoding is None
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if guessed and _UTF8_LETTER.search(content):
            raise InputError(
                f"{name} mixes UTF-8 with another encoding, as when two files are joined. Save it"
                " again as UTF-8, or name one code page with --encoding."
            )
        if "\0" not in text and not (guessed and _NOT_WESTERN.search(content)):
            return text, ["Windows-1252 text assumed (--encoding)"] if guessed else []
    raise InputError(
        f"{name} is not text in a known encoding, nor xlsx or Parquet. If it is text, name its"
        " code page, as in --encoding cp1251, or save it as UTF-8."
    )


def _require_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} holds more than {MAX_BYTES / 1e6:,g} MB, which is the limit.")


def _require_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name} has more than {MAX_CELLS:,} cells, which is the limit.")


def _read_limited(name: str, file: io.BufferedIOBase) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(1 << 20):
        chunks.append(chunk)
        size += len(chunk)
        _require_size(name, size)
    return b"".join(chunks)


@contextmanager
def _damaged(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The readers of binary formats raise every type there is.
        raise InputError(f"{name} is a damaged or unsupported {kind}: {error}") from None


def _workbook_grid(name: str, content: bytes, hints: Hints, sheets: Sequence[str]) -> Grid:
    openpyxl = require_extra("openpyxl", "excel", f"Reading {name}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Many programs declare them wrongly.
        sheet, assumed = _choose_sheet(name, book.worksheets, hints, sheets)
        grid = Grid.of_text(name, _sheet_text(name, sheet.values), hints, ",")
    grid.assumed += assumed
    return grid


def _choose_sheet(
    name: str, sheets: list[Any], hints: Hints, wanted: Sequence[str]
) -> tuple[Any, list[str]]:
    if len(sheets) == 1:
        return sheets[0], []
    if hints.sheet is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == hints.sheet.casefold()]
    else:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [sheet for sheet in visible if key(sheet.title) in wanted]
        found = found or [sheet for sheet in visible if _holds_table(sheet)]
    if not found:
        what = "that holds a table" if hints.sheet is None else repr(hints.sheet)
        titles = listing(repr(sheet.title) for sheet in sheets)
        raise InputError(f"{name} has no sheet {what}. Give --sheet one of {titles}.")
    doubt = f", the first of {len(found)} with a table (--sheet)" if len(found) > 1 else ""
    return found[0], [f"sheet {found[0].title!r}{doubt}"]


def _holds_table(sheet: Any) -> bool:
    rows = islice(sheet.values, HEAD_ROWS)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _sheet_text(name: str, rows: Iterable[Sequence[Any]]) -> str:
    table, width = [], 0
    for row in rows:
        cells = ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        table.append(cells)
        width = max(width, len(row))
        _require_cells(name, len(table) * max(width, 1))
    width = max(map(len, table), default=0)
    text = io.StringIO()
    csv.writer(text).writerows(cells + [""] * (width - len(cells)) for cells in table)
    return text.getvalue()


def _parquet_text(name: str, content: bytes) -> str:
    parquet = require_extra("pyarrow.parquet", "parquet", f"Reading {name}")
    import pyarrow
    import pyarrow.csv

    file = parquet.ParquetFile(io.BytesIO(content))
    about = file.metadata
    _require_cells(name, about.num_rows * about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    _require_size(name, sum(group.total_byte_size for group in groups))
    frame = file.read().to_pandas()
    indexed = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    header = frame.iloc[:0].to_csv(index=indexed)
    columns = [column for _, column in frame.items()]
    if indexed:
        columns[:0] = [column for _, column in frame.index.to_frame().items()]
    arrays = [
        pyarrow.array(column if column.dtype.kind in "fiu" else column.astype("string"))
        for column in columns
    ]
    # Arrow writes numbers ten times as fast as pandas does.
    body = io.BytesIO()
    table = pyarrow.table(arrays, names=[str(position) for position in range(len(arrays))])
    pyarrow.csv.write_csv(table, body, pyarrow.csv.WriteOptions(include_header=False))
    return header + body.getvalue().decode()
