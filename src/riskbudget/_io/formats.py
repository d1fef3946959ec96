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
from riskbudget._io.grid import LIMITS, Grid, require_within
from riskbudget._io.hints import Hints
from riskbudget._io.messages import hint
from riskbudget._io.parquet import ParquetGrid
from riskbudget._io.workbook import Unused, workbook_grid

PathLike: TypeAlias = str | os.PathLike[str]

# UTF-32 first: one of its marks starts with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}

#: Western languages have an accent here and there; other scripts have whole words of such bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")


class File(NamedTuple):
    """A file's content, with gzip undone, and the SHA-256 of its bytes on disk, by its path."""

    name: str
    content: bytes
    digests: dict[str, str]


def open_grid(
    path: PathLike, hints: Hints, sheets: Sequence[str], unused: Unused | None = None
) -> Grid:
    """Opens a file. In a workbook, `sheets` are the names to prefer, as `key` spells them."""
    return grid_of(read_file(path), hints, sheets, unused)


def read_bytes(path: PathLike) -> bytes:
    """The file's content, with gzip undone."""
    return read_file(path).content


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
    return File(name, content, digests)


def grid_of(file: File, hints: Hints, sheets: Sequence[str], unused: Unused | None = None) -> Grid:
    grid = _parsed(file.name, file.content, hints, sheets, unused)
    grid.digests = file.digests
    return grid


def _parsed(
    name: str, content: bytes, hints: Hints, sheets: Sequence[str], unused: Unused | None
) -> Grid:
    if content.startswith(b"PAR1") and b"\0" in content:
        with _damaged(name, "Parquet file"):
            return ParquetGrid(name, content, hints)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted workbook. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        with _damaged(name, "workbook or zip file"), zipfile.ZipFile(io.BytesIO(content)) as packed:
            # zipfile never gives more than a member declares, so this bounds the unpacking.
            require_within(name, sum(member.file_size for member in packed.infolist()) / 1e6, "MB")
            members = [member for member in packed.namelist() if not member.endswith("/")]
            if "[Content_Types].xml" in members:
                return workbook_grid(name, content, hints, sheets, unused)
            if len(members) != 1:
                raise InputError(f"{name} is neither xlsx nor a zip of one table. Save it as CSV.")
            content = packed.read(members[0])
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
