"""The entries of a sparse matrix, checked.

SciPy does not check a matrix's indices, and its compiled routines trust them as our kernels do. So
the arrays of each format are read here with NumPy alone.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskbudget._base.checks import as_floats
from riskbudget._base.errors import InputError
from riskbudget._base.memory import require_memory
from riskbudget._base.types import Floats, Indices

#: The row, the column and the value of each stored entry.
_Entries: TypeAlias = tuple[Indices, Indices, NDArray[Any]]


class Compressed(NamedTuple):
    """New arrays for the nonzero entries, row by row, with each column in range and there once."""

    starts: Indices
    columns: Indices
    values: Floats

    def dense(self, width: int) -> Floats:
        lengths = np.diff(self.starts)
        matrix = np.zeros((len(lengths), width))
        matrix[np.arange(len(lengths)).repeat(lengths), self.columns] = self.values
        return matrix


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocsr")


def compress(matrix: Any, width: int, argument: str, columns_are: str) -> Compressed:
    """A sparse row or matrix, which must have `width` columns. Repeated entries are added."""
    try:
        if getattr(matrix, "format", None) not in _READERS:
            matrix = matrix.tocsr()
        shape = tuple(_integers(matrix.shape, "its shape").tolist())
        if len(shape) in (1, 2) and shape[-1] == width and shape[0] >= 0:
            height = shape[0] if len(shape) == 2 else 1
            require_memory(4 * height, argument, "Give it fewer rows.")
            read = _READERS[getattr(matrix, "format", "csr")]
            return _compressed(read(matrix, height, width), height, width, argument)
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{argument} is not a valid sparse matrix: {error}.") from None
    raise InputError(
        f"{argument} must have a column for each of the {width:,} {columns_are}, but has shape"
        f" {shape}."
    )


def _compressed(entries: _Entries, height: int, width: int, argument: str) -> Compressed:
    rows, columns, data = entries
    if not rows.shape == columns.shape == data.shape:
        raise ValueError("its indices and its values differ in number")
    _require_within(rows, height, "row")
    _require_within(columns, width, "column")
    places = rows * width + columns
    if (places[1:] <= places[:-1]).any():
        order = places.argsort(kind="stable")
        places, firsts = np.unique(places[order], return_index=True)
        data = np.add.reduceat(data[order], firsts, dtype=data.dtype)
    values = as_floats(data, argument)
    places, values = places[values != 0.0], values[values != 0.0]
    return Compressed(places.searchsorted(width * np.arange(height + 1)), places % width, values)


def _require_within(indices: Indices, count: int, noun: str) -> None:
    if (outside := (indices < 0) | (indices >= count)).any():
        raise ValueError(f"it has an entry in {noun} {indices[outside][0]}, of {count:,} {noun}s")


def _integers(values: object, name: str) -> Indices:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ValueError(f"{name} must be a list of whole numbers")
    return array.astype(np.intp)


def _expanded(matrix: Any, count: int) -> _Entries:
    """The entries of a format that keeps where each of `count` rows or columns starts."""
    starts, indices = _integers(matrix.indptr, "indptr"), _integers(matrix.indices, "indices")
    data = np.asarray(matrix.data)
    if len(starts) != count + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise ValueError(f"indptr must be {count + 1:,} numbers that rise from 0")
    if (end := starts[-1]) > min(len(indices), len(data)):
        raise ValueError("indptr points past the last entry")
    return np.arange(count).repeat(np.diff(starts)), indices[:end], data[:end]


def _csr(matrix: Any, height: int, width: int) -> _Entries:
    return _expanded(matrix, height)


def _csc(matrix: Any, height: int, width: int) -> _Entries:
    columns, rows, data = _expanded(matrix, width)
    return rows, columns, data


def _bsr(matrix: Any, height: int, width: int) -> _Entries:
    _, tall, wide = np.shape(matrix.data)
    if not tall * wide or height % tall or width % wide:
        raise ValueError("its blocks do not divide its shape")
    down, across, blocks = _expanded(matrix, height // tall)
    _require_within(across, width // wide, "block column")
    block, row, column = np.indices(blocks.shape).reshape(3, -1)
    return tall * down[block] + row, wide * across[block] + column, blocks.reshape(-1)


def _coo(matrix: Any, height: int, width: int) -> _Entries:
    return _integers(matrix.row, "row"), _integers(matrix.col, "col"), np.asarray(matrix.data)


def _dia(matrix: Any, height: int, width: int) -> _Entries:
    offsets, data = _integers(matrix.offsets, "offsets"), np.asarray(matrix.data)
    if data.ndim != 2 or len(data) != len(offsets):
        raise ValueError("it must have one offset for each diagonal")
    diagonals, columns = np.nonzero(data[:, :width])
    rows = columns - offsets[diagonals]
    # This format pads its diagonals with entries that lie outside.
    inside = (rows >= 0) & (rows < height)
    return rows[inside], columns[inside], data[diagonals, columns][inside]


def _lil(matrix: Any, height: int, width: int) -> _Entries:
    lengths = [len(row) for row in matrix.rows]
    if len(lengths) != height or lengths != [len(row) for row in matrix.data]:
        raise ValueError("its rows and its data differ in length")
    columns = _integers([column for row in matrix.rows for column in row], "each row")
    data = np.array([value for row in matrix.data for value in row])
    return np.arange(height).repeat(np.array(lengths, np.intp)), columns, data


def _dok(matrix: Any, height: int, width: int) -> _Entries:
    items = list(matrix.items())
    keys = [key if isinstance(key, tuple) else (0, key) for key, _ in items]
    rows, columns = (_integers([key[axis] for key in keys], "each key") for axis in (0, 1))
    return rows, columns, np.array([value for _, value in items])


_READERS: dict[str, Callable[[Any, int, int], _Entries]] = {
    "csr": _csr,
    "csc": _csc,
    "bsr": _bsr,
    "coo": _coo,
    "dia": _dia,
    "lil": _lil,
    "dok": _dok,
}
