"""Products with Σ and with thin matrices.

They are bound by memory, so each takes several rows at a time and reads every entry once.
"""

import math
from typing import TypeAlias

from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.jit import kernel, subroutine

Place: TypeAlias = tuple[int, int]

# Columns in one block of a Gram matrix's rows, so that they stay in cache.
_BLOCK = 512


@kernel
def symmetric_product(matrix: Floats, x: Floats, first: int, last: int, out: Floats) -> None:
    """Set out to the part of Σx that rows first to last − 1 of the lower triangle account for."""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(first, last, 8):
        done = 0
        if i + 8 <= last:
            done = i
            r0, r1, r2, r3 = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
            r4, r5, r6, r7 = matrix[i + 4], matrix[i + 5], matrix[i + 6], matrix[i + 7]
            x0, x1, x2, x3 = x[i], x[i + 1], x[i + 2], x[i + 3]
            x4, x5, x6, x7 = x[i + 4], x[i + 5], x[i + 6], x[i + 7]
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
            for j in range(i):
                a0, a1, a2, a3, w = r0[j], r1[j], r2[j], r3[j], x[j]
                a4, a5, a6, a7 = r4[j], r5[j], r6[j], r7[j]
                s0, s1, s2, s3 = s0 + a0 * w, s1 + a1 * w, s2 + a2 * w, s3 + a3 * w
                s4, s5, s6, s7 = s4 + a4 * w, s5 + a5 * w, s6 + a6 * w, s7 + a7 * w
                near, far = a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3, a4 * x4 + a5 * x5 + a6 * x6
                out[j] += near + far + a7 * x7
            out[i], out[i + 1], out[i + 2], out[i + 3] = s0, s1, s2, s3
            out[i + 4], out[i + 5], out[i + 6], out[i + 7] = s4, s5, s6, s7
        for row in range(i, min(i + 8, last)):
            total = matrix[row, row] * x[row]
            for j in range(done, row):
                total += matrix[row, j] * x[j]
                out[j] += matrix[row, j] * x[row]
            out[row] += total


@kernel
def probed_product(
    matrix: Floats, x: Floats, probe: Floats, first: int, last: int, product: Floats, skew: Floats
) -> None:
    """Over rows first to last − 1: set those entries of Σx, and add their part of (Σ − Σ')·probe.

    For an irregular probe the latter vanishes only if Σ is finite and symmetric, which is thus
    checked in storage order, during a product that is needed anyway.
    """
    for i in range(first, last, 4):
        # Past the end, the last row is repeated with no weight.
        i1, i2, i3 = min(i + 1, last - 1), min(i + 2, last - 1), min(i + 3, last - 1)
        r0, r1, r2, r3 = matrix[i], matrix[i1], matrix[i2], matrix[i3]
        w1, w2, w3 = 1.0 * (i1 > i), 1.0 * (i2 > i1), 1.0 * (i3 > i2)
        p0, p1, p2, p3 = probe[i], w1 * probe[i1], w2 * probe[i2], w3 * probe[i3]
        s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = 0.0
        for j in range(len(x)):
            a0, a1, a2, a3, weight, sample = r0[j], r1[j], r2[j], r3[j], x[j], probe[j]
            s0 += a0 * weight
            s1 += a1 * weight
            s2 += a2 * weight
            s3 += a3 * weight
            t0 += a0 * sample
            t1 += a1 * sample
            t2 += a2 * sample
            t3 += a3 * sample
            skew[j] -= a0 * p0 + a1 * p1 + a2 * p2 + a3 * p3
        product[i], product[i1], product[i2], product[i3] = s0, s1, s2, s3
        skew[i] += t0
        skew[i1] += w1 * t1
        skew[i2] += w2 * t2
        skew[i3] += w3 * t3


@kernel
def worst_skew(skew: Floats, volatilities: Floats) -> float:
    """An asset's worst mean asymmetry, in units of correlation, given all of (Σ − Σ')·probe.

    It is infinite if Σ is not finite.
    """
    worst = 0.0
    for i in range(len(skew)):
        size = abs(skew[i]) / volatilities[i]
        if not size <= worst:
            worst = size if size == size else math.inf
    return worst / len(skew)


@kernel
def dot(left: Floats, right: Floats) -> float:
    """left'right. Unlike BLAS, it wakes no threads to spin beside the products with Σ."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@subroutine
def row_products(rows: Floats, vector: Floats, out: Floats) -> None:
    """Set out to the products of the first len(out) rows with the vector."""
    last = len(out) - 1
    for i in range(0, len(out), 4):
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        r0, r1, r2, r3 = rows[i], rows[i1], rows[i2], rows[i3]
        s0 = s1 = s2 = s3 = 0.0
        for j in range(len(vector)):
            s0 += r0[j] * vector[j]
            s1 += r1[j] * vector[j]
            s2 += r2[j] * vector[j]
            s3 += r3[j] * vector[j]
        out[i], out[i1], out[i2], out[i3] = s0, s1, s2, s3


@subroutine
def add_rows(rows: Floats, weights: Floats, scale: float, out: Floats) -> None:
    """Add scale times the weighted sum of the first len(weights) rows to out."""
    last = len(weights) - 1
    for i in range(0, len(weights), 4):
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        r0, r1, r2, r3 = rows[i], rows[i1], rows[i2], rows[i3]
        w0, w1 = scale * weights[i], scale * weights[i1] * (i1 > i)
        w2, w3 = scale * weights[i2] * (i2 > i1), scale * weights[i3] * (i3 > i2)
        for j in range(len(out)):
            out[j] += w0 * r0[j] + w1 * r1[j] + w2 * r2[j] + w3 * r3[j]


@kernel
def thin_product(matrix: Floats, vector: Floats, transposed: bool, out: Floats) -> None:
    """Set out to matrix·vector; or, if transposed, add matrix'·vector to it."""
    if transposed:
        add_rows(matrix, vector, 1.0, out)
    else:
        row_products(matrix, vector, out)


@kernel
def chosen_product(
    matrix: Floats, chosen: Indices, weights: Floats, transposed: bool, out: Floats
) -> None:
    """As `thin_product`, for a vector that has these weights at the chosen places, and else 0."""
    if transposed:
        last = len(chosen) - 1
        for k in range(0, len(chosen), 2):
            r0, r1 = matrix[chosen[k]], matrix[chosen[min(k + 1, last)]]
            w0, w1 = weights[k], weights[min(k + 1, last)] * (k < last)
            for j in range(len(out)):
                out[j] += w0 * r0[j] + w1 * r1[j]
    else:
        for i in range(len(out)):
            row, total = matrix[i], 0.0
            for k in range(len(chosen)):
                total += weights[k] * row[chosen[k]]
            out[i] = total


@kernel
def weighted_squares(matrix: Floats, vector: Floats, transposed: bool, out: Floats) -> None:
    """As `thin_product`, for the squares of the matrix's entries."""
    for i in range(len(matrix)):
        row = matrix[i]
        if transposed:
            weight = vector[i]
            for j in range(len(row)):
                out[j] += weight * row[j] * row[j]
        else:
            total = 0.0
            for j in range(len(row)):
                total += vector[j] * row[j] * row[j]
            out[i] = total


@subroutine
def add_gram_tile(
    left: Floats, right: Floats, i: int, j: int, weights: Floats, first: int, out: Floats, at: Place
) -> None:
    """Add the products of four rows of left, from i, with four of right, from j, to a block of out.

    They run over the weights' columns, from `first` on. The block starts `at` a row and a column.
    """
    last, end = len(left) - 1, len(right) - 1
    a0, a1 = left[i, first:], left[min(i + 1, last), first:]
    a2, a3 = left[min(i + 2, last), first:], left[min(i + 3, last), first:]
    b0, b1 = right[j, first:], right[min(j + 1, end), first:]
    b2, b3 = right[min(j + 2, end), first:], right[min(j + 3, end), first:]
    s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = 0.0
    s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = 0.0
    for p in range(len(weights)):
        w = weights[p]
        u0, u1, u2, u3 = w * a0[p], w * a1[p], w * a2[p], w * a3[p]
        v0, v1, v2, v3 = b0[p], b1[p], b2[p], b3[p]
        s00, s01, s02, s03 = s00 + u0 * v0, s01 + u0 * v1, s02 + u0 * v2, s03 + u0 * v3
        s10, s11, s12, s13 = s10 + u1 * v0, s11 + u1 * v1, s12 + u1 * v2, s13 + u1 * v3
        s20, s21, s22, s23 = s20 + u2 * v0, s21 + u2 * v1, s22 + u2 * v2, s23 + u2 * v3
        s30, s31, s32, s33 = s30 + u3 * v0, s31 + u3 * v1, s32 + u3 * v2, s33 + u3 * v3
    sums = (s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23, s30, s31, s32, s33)
    for p in range(16):
        if i + p // 4 <= last and j + p % 4 <= end:
            out[at[0] + i + p // 4, at[1] + j + p % 4] += sums[p]


@kernel
def add_gram(
    left: Floats, right: Floats, weights: Floats, out: Floats, at: Place, diagonal: int
) -> None:
    """Add left·diag(weights)·right' to the block of out that starts `at` a row and a column.

    Entries more than `diagonal` to the right of the block's diagonal may be skipped.
    """
    for first in range(0, len(weights), _BLOCK):
        block = weights[first : first + _BLOCK]
        for i in range(0, len(left), 4):
            for j in range(0, min(i + 4 + diagonal, len(right)), 4):
                add_gram_tile(left, right, i, j, block, first, out, at)


@kernel
def sparse_product(
    starts: Indices, assets: Indices, values: Floats, x: Floats, out: Floats
) -> None:
    """Set the first entries of out to Ax, for A in compressed rows."""
    for row in range(len(starts) - 1):
        where, entries = assets[starts[row] : starts[row + 1]], values[starts[row] :]
        total = 0.0
        for p in range(len(where)):
            total += entries[p] * x[where[p]]
        out[row] = total


@subroutine
def add_sparse_rows(
    starts: Indices, assets: Indices, values: Floats, weights: Floats, out: Floats
) -> None:
    """Add A'·weights to out, for A in compressed rows."""
    for row in range(len(starts) - 1):
        weight = weights[row]
        if weight != 0.0:
            for p in range(starts[row], starts[row + 1]):
                out[assets[p]] += weight * values[p]


@kernel
def transpose_rows(
    starts: Indices,
    assets: Indices,
    values: Floats,
    asset_starts: Indices,
    asset_rows: Indices,
    asset_values: Floats,
) -> None:
    """Fill the last three arrays with A' in compressed rows. asset_starts must start as zeros."""
    for p in range(len(assets)):
        asset_starts[assets[p]] += 1
    for i in range(1, len(asset_starts)):
        asset_starts[i] += asset_starts[i - 1]
    for row in range(len(starts) - 2, -1, -1):
        for p in range(starts[row], starts[row + 1]):
            place = asset_starts[assets[p]] - 1
            asset_starts[assets[p]] = place
            asset_rows[place] = row
            asset_values[place] = values[p]
