"""Products with a copy of the correlations in float32, whose lower triangle is packed by rows."""

from riskbudget._base.types import Floats
from riskbudget._kernels.jit import kernel
from riskbudget._kernels.tiles import Singles

#: Factors below this are taken as 0. Their products could be subnormal, which are very slow.
NEGLIGIBLE = 1e-15


@kernel
def pack_triangle(matrix: Floats, scales: Floats, first: int, last: int, packed: Singles) -> None:
    """Set rows first to last − 1 of the packed triangle to diag(scales)·matrix·diag(scales)."""
    for i in range(first, last):
        row, target, scale = matrix[i], packed[i * (i + 1) // 2 :], scales[i]
        for j in range(i + 1):
            entry = row[j] * scale * scales[j]
            target[j] = entry if abs(entry) > NEGLIGIBLE else 0.0


@kernel
def packed_product(packed: Singles, x: Singles, first: int, last: int, out: Singles) -> None:
    """Add to out, which must start at 0, the part of the product that these rows account for."""
    for i in range(first, last, 8):
        done = 0
        if i + 8 <= last:
            done, rows = i, packed[i * (i + 1) // 2 :]
            r0, r1, r2, r3 = rows, rows[i + 1 :], rows[2 * i + 3 :], rows[3 * i + 6 :]
            r4, r5 = rows[4 * i + 10 :], rows[5 * i + 15 :]
            r6, r7 = rows[6 * i + 21 :], rows[7 * i + 28 :]
            x0, x1, x2, x3 = x[i], x[i + 1], x[i + 2], x[i + 3]
            x4, x5, x6, x7 = x[i + 4], x[i + 5], x[i + 6], x[i + 7]
            # A literal 0 would make the sums float64.
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = out[i]
            for j in range(i):
                a0, a1, a2, a3, w = r0[j], r1[j], r2[j], r3[j], x[j]
                a4, a5, a6, a7 = r4[j], r5[j], r6[j], r7[j]
                s0, s1, s2, s3 = s0 + a0 * w, s1 + a1 * w, s2 + a2 * w, s3 + a3 * w
                s4, s5, s6, s7 = s4 + a4 * w, s5 + a5 * w, s6 + a6 * w, s7 + a7 * w
                near, far = a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3, a4 * x4 + a5 * x5 + a6 * x6
                out[j] += near + far + a7 * x7
            out[i], out[i + 1], out[i + 2], out[i + 3] = s0, s1, s2, s3
            out[i + 4], out[i + 5], out[i + 6], out[i + 7] = s4, s5, s6, s7
        for k in range(i, min(i + 8, last)):
            row = packed[k * (k + 1) // 2 :]
            total = row[k] * x[k]
            for j in range(done, k):
                total += row[j] * x[j]
                out[j] += row[j] * x[k]
            out[k] += total
