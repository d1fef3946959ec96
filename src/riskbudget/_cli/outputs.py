"""Where an answer goes: standard output, a file and a picture."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import click

from riskbudget._base.errors import InputError
from riskbudget._base.extras import require_extra
from riskbudget._base.progress import progress_bar
from riskbudget._base.reporting import remark
from riskbudget._cli.exports import FILE_FORMATS, Export
from riskbudget._io.writing import check_outputs, write_files
from riskbudget._mandate.inputs import input_paths
from riskbudget._mandate.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A mandate's outputs hold its portfolio, which the other commands must not replace.
OF_SOLVE = ("output", "plot")

_PICTURE_FORMATS = ("png", "svg", "pdf")
#: Sharp on a page, and small enough to send.
_DOTS_PER_INCH = 120


def check_destinations(settings: Settings) -> None:
    """Refuses, before any work, what could not be written after it."""
    check_outputs(filter(None, (settings.output, settings.plot)), input_paths(settings))
    if settings.output is not None:
        _file_format(settings.output, settings.format)
    if settings.plot is not None:
        _extension(settings.plot, _PICTURE_FORMATS)
        require_extra("matplotlib", "plot", "--plot")


def gives_csv(settings: Settings) -> bool:
    written = None if settings.output is None else _file_format(settings.output, settings.format)
    return "csv" in (settings.format, written)


def deliver(
    settings: Settings,
    export: Callable[[], Export],
    report: str,
    figure: Callable[[], Figure],
    table: str | None = None,
) -> None:
    """Files come first, so that a reader who closes the pipe early does not lose them.

    `table` is the one that CSV holds. Where CSV is printed, it leaves the output file as it is.
    """
    files: dict[str, str | bytes] = {}
    if settings.output is not None:
        with progress_bar(f"Writing {settings.output}"):
            files[settings.output] = export().content(
                _file_format(settings.output, settings.format),
                None if settings.format == "csv" else table,
            )
    save(settings, figure, files)
    if settings.format == "table":
        show(report + "\n")
    else:
        show(str(export().content(settings.format, table)), is_data=True)


def save(
    settings: Settings, figure: Callable[[], Figure], others: Mapping[str, str | bytes] = {}
) -> None:
    """Writes the picture, if one was asked for, and the other files: all of them or none."""
    files = dict(others)
    if settings.plot is not None:
        with progress_bar(f"Drawing {settings.plot}"), io.BytesIO() as picture:
            kind = _extension(settings.plot, _PICTURE_FORMATS)
            figure().savefig(picture, format=kind, dpi=_DOTS_PER_INCH)
            files[settings.plot] = picture.getvalue()
    if files:
        write_files(files, input_paths(settings))
        remark(f"Wrote {' and '.join(files)}.")


def _file_format(path: str, printed: str) -> str:
    """A name with no extension takes the format of `--format`."""
    if printed in FILE_FORMATS and not os.path.splitext(path)[1]:
        return printed
    return _extension(path, FILE_FORMATS)


def _extension(path: str, known: Sequence[str]) -> str:
    if (extension := os.path.splitext(path)[1][1:].lower()) not in known:
        raise InputError(f"Cannot tell how to write {path}. End it in .{' or .'.join(known)}.")
    return extension


def show(text: str, *, is_data: bool = False) -> None:
    """Redirected data is UTF-8. What is for reading is escaped where the encoding falls short."""
    if sys.stdout is None:
        return
    is_utf8 = is_data and not sys.stdout.isatty()
    encoding = "utf-8" if is_utf8 else sys.stdout.encoding or "utf-8"
    content = text.encode(encoding, "backslashreplace")
    try:
        if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
            click.echo(content.decode(encoding), nl=False)
        else:
            _write_all(content if is_data else content.replace(b"\n", os.linesep.encode()))
    except OSError as error:
        if error.errno == errno.EPIPE:
            raise  # click ends quietly on this one.
        # Or Python would fail again, at exit, on what is left in the buffer.
        sys.stdout = io.StringIO()
        raise InputError(f"Cannot write to standard output: {error.strerror}.") from None


def _write_all(content: bytes) -> None:
    """An unbuffered stream may take only a part, and tells of that only by what it returns."""
    sys.stdout.flush()
    rest = memoryview(content)
    while rest:
        rest = rest[sys.stdout.buffer.write(rest) or 0 :]
    sys.stdout.buffer.flush()
