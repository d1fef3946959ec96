"""From a path to a grid: the first bytes tell the format and the encoding, never the name."""

import codecs
import gzip
import hashlib
import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from riskbudget._base.errors import InputError, Message
from riskbudget._base.text import listing
from riskbudget._io.grid import LIMITS, Grid, require_within
from riskbudget._io.hints import Hints
from riskbudget._io.messages import hint
from riskbudget._io.parquet import ParquetGrid
from riskbudget._io.sheets import Contents
from riskbudget._io.workbook import Unused, workbook_grid

PathLike: TypeAlias = str | os.PathLike[str]

_ZIP = b"PK\x03\x04"

# UTF-32 first: one of its marks starts with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}

#: Western languages have an accent here and there; other scripts have whole words of such bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")
#: What systems and publishers put in a zip beside its table.
_PACKING = re.compile(
    r"(?i)(?:^|/)(?:$|__MACOSX/|\.[^./]|thumbs\.db$|desktop\.ini$|(?:readme|licen[cs]e)[^/]*$)"
)


class File(NamedTuple):
    """A file's content, out of any gzip or zip, and the SHA-256 of its bytes, by its path."""

    name: str
    content: bytes
    digests: dict[str, str]


def open_grid(
    path: PathLike,
    hints: Hints,
    sheets: Sequence[str],
    unused: Unused | None = None,
    contents: Contents = "figures",
) -> Grid:
    """Opens a file. In a workbook, `sheets` are the names to prefer, as `key` spells them.

    Without such a name, the first sheet that has these `contents` is read.
    """
    return grid_of(read_file(path), hints, sheets, unused, contents)


def read_file(path: PathLike) -> File:
    """Reads the file once, since it may be a pipe."""
    name, most = os.fspath(path), int(LIMITS["MB"] * 1e6)
    try:
        with open(path, "rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    digests = {name: hashlib.sha256(content).hexdigest()}
    if content.startswith(b"\x1f\x8b") and len(content) <= most:
        with _damaged(name, "gzip file"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
    require_within(name, len(content) / 1e6, "MB")
    return File(name, _unzipped(name, content) if content.startswith(_ZIP) else content, digests)


def _unzipped(name: str, content: bytes) -> bytes:
    """The one table in a zip. A workbook is a zip too, and stays as it is."""
    with _opened_zip(name, content) as packed:
        if "[Content_Types].xml" in (members := packed.namelist()):
            return content
        if len(members) > 1:
            members = [member for member in members if not _PACKING.search(member)]
        if len(members) != 1:
            raise InputError(
                f"{name} is neither xlsx nor a zip of one table: it holds"
                f" {listing(members, most=4) or 'none'}. Save the table as CSV."
            )
        return packed.read(members[0])


@contextmanager
def _opened_zip(name: str, content: bytes) -> Iterator[zipfile.ZipFile]:
    with _damaged(name, "workbook or zip file"), zipfile.ZipFile(io.BytesIO(content)) as packed:
        # zipfile never gives more than a member declares, so this bounds the unpacking.
        require_within(name, sum(member.file_size for member in packed.infolist()) / 1e6, "MB")
        yield packed


def grid_of(
    file: File,
    hints: Hints,
    sheets: Sequence[str],
    unused: Unused | None = None,
    contents: Contents = "figures",
) -> Grid:
    if file.content.startswith(_ZIP):
        with _opened_zip(file.name, file.content):
            grid = workbook_grid(file.name, file.content, hints, sheets, unused, contents)
    else:
        grid = _parsed(file.name, file.content, hints)
    grid.digests = file.digests
    return grid


def _parsed(name: str, content: bytes, hints: Hints) -> Grid:
    if content.startswith(b"PAR1") and b"\0" in content:
        with _damaged(name, "Parquet file"):
            return ParquetGrid(name, content, hints)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted workbook. Save it as xlsx or CSV.")
    content, assumed = as_utf8(name, content, hints)
    grid = Grid(name, content, hints)
    grid.assumed += assumed
    return grid


def as_utf8(name: str, content: bytes, hints: Hints) -> tuple[bytes, list[str]]:
    """The text in UTF-8, and what was assumed about its encoding."""
    if content.isascii() and b"\0" not in content:
        return content, []
    marked = [code for marks, code in _BYTE_ORDER_MARKS.items() if content.startswith(marks)]
    start = content[:1000]
    if not marked and start.count(0) > len(start) / 4:
        marked = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in marked or ["utf-8", hints.encoding or "cp1252"]:
        guessed = encoding == "cp1252" and hints.encoding is None
        try:
            text = content.decode(encoding).encode()
        except UnicodeError:
            continue
        if guessed and _UTF8_LETTER.search(content):
            raise InputError(
                Message(
                    f"{name} mixes UTF-8 with another encoding, as when two files are joined. Save"
                    " it again as UTF-8, or name one code page with ",
                    hint("encoding"),
                    ".",
                )
            )
        if b"\0" not in text and not (guessed and _NOT_WESTERN.search(content)):
            return text, [Message("Windows-1252 text assumed (", hint("encoding"), ")")] * guessed
    raise InputError(
        Message(
            f"{name} is not text in a known encoding, nor xlsx or Parquet. If it is text, name its"
            " code page, as in ",
            hint("encoding", "cp1251"),
            ", or save it as UTF-8.",
        )
    )


@contextmanager
def _damaged(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The readers of binary formats raise every type there is.
        raise InputError(
            f"{name} is a damaged {kind}, or of an unsupported kind: {error}"
        ) from None
