"""Writing files whole or not at all, and tables that a spreadsheet opens safely."""

from __future__ import annotations

import gc
import io
import math
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from riskbudget._base.errors import InputError
from riskbudget._base.extras import require_extra
from riskbudget._io.formats import PathLike

_FORMULA_STARTS = ("=", "+", "-", "@")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuses, before any work, outputs that cannot be written or would replace an input."""
    taken = [(path, "the input") for path in inputs]
    for output in outputs:
        name, target = os.fspath(output), _target(output)
        for other, role in taken:
            if _same_file(target, _target(other)):
                raise InputError(
                    f"Writing {name} would replace {role} {os.fspath(other)}. Choose another name."
                )
        exists = os.path.lexists(target)
        if exists and not os.path.isfile(target):
            raise InputError(f"Cannot write {name}: it is a folder or a device. Name a file.")
        if not os.path.isdir(target.parent):
            raise InputError(f"Cannot write {name}: there is no folder {target.parent}.")
        if not os.access(target.parent, os.W_OK) or (exists and not os.access(target, os.W_OK)):
            raise InputError(f"Cannot write {name}: permission denied.")
        if name.lower().endswith(".xlsx"):
            require_extra("openpyxl", "excel", f"Writing {name}")
        taken.append((output, "the other output"))


def write_files(contents: Mapping[Any, bytes | str], inputs: Iterable[PathLike]) -> None:
    """Writes each path's content (text as UTF-8). None is replaced until all are on the disk."""
    check_outputs(contents, inputs)
    drafts: dict[Any, Path] = {}
    try:
        for path, content in contents.items():
            target = _target(path)
            draft = target.with_name(f".riskbudget-{secrets.token_hex(8)}.tmp")
            with open(draft, "xb") as file:
                drafts[path] = draft
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(_encoded(content))
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(_target(path))
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def csv_text(table: pd.DataFrame) -> str:
    """The table's columns, without its index, at full precision.

    Text that a spreadsheet would run as a formula gets an apostrophe, which our readers remove.
    """
    guarded = table.rename(columns=_as_text)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            guarded.isetitem(position, table.iloc[:, position].map(_as_text).array)
    return guarded.to_csv(index=False, lineterminator="\n")


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with each table's columns, without its index, on a sheet of its own."""
    openpyxl = require_extra("openpyxl", "excel", "Writing xlsx")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in (tuple(table.columns), *table.itertuples(index=False, name=None)):
            sheet.append([_cell_value(value) for value in row])
        for column in sheet.columns:
            texts = [cell for cell in column if isinstance(cell.value, str)]
            for cell in texts:
                cell.data_type = "s"  # openpyxl takes text that starts with = for a formula.
            longest = max((len(cell.value) for cell in texts), default=0)
            sheet.column_dimensions[column[0].column_letter].width = min(max(longest + 2, 12), 60)
        sheet.freeze_panes = "A2"
    return _saved(book)


def _saved(book: Any) -> bytes:
    """openpyxl drafts each sheet in a temporary file, which a full disk can refuse."""
    try:
        book.save(content := io.BytesIO())
        return content.getvalue()
    except Exception as error:  # With lxml it is no OSError.
        reason = getattr(error, "strerror", None) or str(error)
        # The draft fails once more when it is collected, which Python would print.
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    gc.collect()
    sys.unraisablehook = hook
    raise InputError(f"Cannot draft the workbook in {tempfile.gettempdir()}: {reason}.")


def _encoded(content: bytes | str) -> bytes:
    """Text as UTF-8. A name that came from undecodable bytes is escaped."""
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _target(path: PathLike) -> Path:
    """Where links lead, so that writing keeps a link and replaces its file."""
    return Path(os.path.realpath(path))


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first == second


def _as_text(value: Any) -> Any:
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def _cell_value(value: Any) -> Any:
    if isinstance(value, str):
        return _NOT_IN_XML.sub(" ", value)
    if pd.isna(value):
        return None
    return str(value) if isinstance(value, float) and math.isinf(value) else value
