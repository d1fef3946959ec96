"""A Parquet file as a grid whose columns keep their types."""

import io
from collections.abc import Collection, Iterator
from importlib import import_module

import numpy as np
import pandas as pd

from riskbudget._base.extras import require_extra
from riskbudget._io.grid import Grid, Rows, as_text, require_within
from riskbudget._io.hints import Hints

_PART_CELLS = 2**22


class ParquetGrid(Grid):
    """A grid whose header is text, as pandas would write it, and whose rows stay in a frame."""

    has_commas = True

    def __init__(self, name: str, content: bytes, hints: Hints) -> None:
        parquet = require_extra("pyarrow.parquet", "parquet", f"Reading {name}")
        # Without pandas' own Arrow types, which this registers, a period comes as a bare count.
        import_module("pandas.io.parquet").get_engine("pyarrow")
        about = parquet.read_metadata(io.BytesIO(content))
        require_within(name, about.num_rows * about.num_columns, "cells")
        require_within(name, about.num_rows, "lines")
        groups = map(about.row_group, range(about.num_row_groups))
        require_within(name, sum(group.total_byte_size for group in groups) / 1e6, "MB")
        texts = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]
        file = parquet.ParquetFile(io.BytesIO(content), metadata=about, read_dictionary=texts)
        frame = file.read().to_pandas(date_as_object=False)
        indexed = not _numbers_rows(frame)
        super().__init__(name, frame.iloc[:0].to_csv(index=indexed).encode(), hints, ",")
        frame.columns = pd.RangeIndex(frame.shape[1])
        self._frame = frame.reset_index(allow_duplicates=True) if indexed else frame
        self._frame.columns, self._top = pd.RangeIndex(self._frame.shape[1]), len(self)
        below = self.line_numbers[-1] + np.arange(1, len(frame) + 1, dtype=np.int32)
        self.line_numbers = np.append(self.line_numbers, below)
        self.widths = np.full(len(self), self._frame.shape[1], np.int32)

    def line(self, row: int) -> str:
        return super().line(row) if row < self._top else ",".join(self.row(row))

    def row(self, row: int) -> list[str]:
        if row < self._top:
            return super().row(row)
        return list(map(as_text, self._frame.iloc[row - self._top].tolist()))

    def parts(
        self, rows: Rows, texts: Rows, others: Rows = (), mark: str = "", gaps: Collection[str] = ()
    ) -> Iterator[pd.DataFrame]:
        if rows[0] < self._top:
            raise self.error("its columns have no names. Name them.")
        frame = self._frame[sorted({*texts, *others})]
        for part in np.array_split(rows, len(rows) * frame.shape[1] // _PART_CELLS + 1):
            yield frame.take(part - self._top)


def _numbers_rows(frame: pd.DataFrame) -> bool:
    """Whether the index is only the rows' numbers, which pandas stores once some are dropped."""
    index = frame.index
    if index.name is not None or index.dtype.kind != "i":
        return False
    if isinstance(index, pd.RangeIndex):
        return True
    # Numbers may also name assets, but not where the first column names each row.
    first = frame.iloc[:, 0]
    return first.dtype.kind not in "fiub" and first.is_unique and bool(index.min() <= len(index))
