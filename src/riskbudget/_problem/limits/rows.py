"""Linear limits as a sparse matrix with two sides, and what is done to such rows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from riskbudget._base.reductions import some
from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._kernels.products import sparse_product
from riskbudget._problem.limits.row_scale import row_scales


class Rows(NamedTuple):
    """The limits lower ≤ Ax ≤ upper, in compressed rows that are each divided by a `scale`."""

    starts: Indices
    assets: Indices
    values: Floats
    lower: Floats
    upper: Floats
    scale: Floats

    @classmethod
    def of(
        cls, starts: Indices, assets: Indices, values: Floats, lower: Floats, upper: Floats
    ) -> Rows:
        """Scale rows that are in the user's units."""
        scale = row_scales(starts, values, lower, upper)
        if some(scale != 1.0):
            values = values / scale.repeat(np.diff(starts))
            lower, upper = lower / scale, upper / scale
        return cls(starts, assets, values, lower, upper, scale)

    def levels(self, x: Floats) -> Floats:
        """The product Ax."""
        levels = np.empty(len(self.lower))
        if len(levels):
            sparse_product(self.starts, self.assets, self.values, x, levels)
        return levels

    def on_weights(self) -> Mask:
        """Whether each row only adds and subtracts weights: all its coefficients are 1 or −1."""
        others = (np.abs(self.values) != 1.0).nonzero()[0]
        if not len(others):
            return self.scale == 1.0
        others = others.searchsorted(self.starts)
        return (self.scale == 1.0) & (others[1:] == others[:-1])


_NO_ROWS = Rows(np.zeros(1, np.intp), np.empty(0, np.intp), *4 * [np.empty(0)])


def take_rows(rows: Rows, chosen: Indices) -> Rows:
    """The rows of these numbers, in this order."""
    firsts, starts = rows.starts[chosen], np.zeros(len(chosen) + 1, np.intp)
    lengths = rows.starts[1:][chosen] - firsts
    np.add.accumulate(lengths, out=starts[1:])
    entries = (firsts - starts[:-1]).repeat(lengths) + np.arange(starts[-1])
    sides = rows.lower[chosen], rows.upper[chosen], rows.scale[chosen]
    return Rows(starts, rows.assets[entries], rows.values[entries], *sides)


def stack_rows(blocks: Sequence[Rows]) -> Rows:
    """The rows of all the blocks, one block after another."""
    blocks = [block for block in blocks if len(block.lower)]
    if len(blocks) < 2:
        return blocks[0] if blocks else _NO_ROWS
    starts, *rest = zip(*blocks, strict=True)
    offsets = accumulate(len(block.values) for block in blocks)
    later = [each[1:] + offset for each, offset in zip(starts[1:], offsets, strict=False)]
    return Rows(np.concatenate([starts[0], *later]), *map(np.concatenate, rest))
