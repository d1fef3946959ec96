"""The updates of a basis V with V'ΣV = I and F = ΣV. Vectors are stored as rows."""

import math

from riskbudget._base.types import EPSILON, Floats
from riskbudget._kernels.jit import kernel
from riskbudget._kernels.products import add_rows, row_products

# FF' may pass the diagonal of Σ by this share, which rounding alone can cause.
_SLACK = 1e-9


@kernel
def orthogonalise(
    vectors: Floats, factors: Floats, step: Floats, exposures: Floats, scratch: Floats
) -> None:
    """Take V·F'step out of step, and add F'step to exposures. Twice, as once loses accuracy."""
    for _ in range(2):
        row_products(factors, step, scratch)
        add_rows(vectors, scratch, -1.0, step)
        for j in range(len(exposures)):
            exposures[j] += scratch[j]


@kernel
def add_factor(
    factors: Floats,
    exposures: Floats,
    step: Floats,
    image: Floats,
    variances: Floats,
    unexplained: Floats,
    product: Floats,
) -> tuple[float, float]:
    """Turn step and image = Σ·step into the next rows of V and F, in place.

    Adds the whole step's part to product = Σx, and takes the new factor out of
    unexplained = diag(Σ − FF'). Returns the step's variance as a share of its undiversified
    variance, and its exposure to the new factor, which is 0 where there is nothing to add.
    """
    add_rows(factors, exposures, 1.0, product)
    variance = undiversified = 0.0
    for i in range(len(step)):
        product[i] += image[i]
        variance += step[i] * image[i]
        undiversified += math.sqrt(variances[i]) * abs(step[i])
    if undiversified == 0.0:
        return 0.0, 0.0
    share = variance / undiversified**2
    if not share > 4.0 * EPSILON:
        return share, 0.0
    # Where Σ is singular, noise could make a factor explain more than an asset's variance.
    for i in range(len(step)):
        room = unexplained[i] + _SLACK * variances[i]
        if image[i] ** 2 > variance * room:
            variance = image[i] ** 2 / room
    scale = 1.0 / math.sqrt(variance)
    for i in range(len(step)):
        step[i] *= scale
        image[i] *= scale
        unexplained[i] = max(unexplained[i] - image[i] ** 2, 0.0)
    return share, share * undiversified**2 * scale
