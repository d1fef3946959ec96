"""The diagonal of the model that `subspace` builds, and the model's figures at a point."""

from riskbudget._base.types import EPSILON, Floats
from riskbudget._kernels.jit import kernel

# The floor of the diagonal falls with the variance once hedges leave less than this share of it.
# Otherwise it would outweigh the curvature that they leave, and steps would crawl.
_HEDGED = 0.01


@kernel
def model_diagonal(
    x: Floats,
    product: Floats,
    budgets: Floats,
    volatilities: Floats,
    specific: Floats,
    unexplained: Floats,
    share: float,
    floor: float,
    diagonal: Floats,
) -> tuple[float, float, float]:
    """Set the diagonal at the center x, given product = Σx.

    It is the specific variance and a share of the unexplained, but at least `floor` of the whole.
    Returns x'Σx, the undiversified volatility, and the sensitivity: the most that a unit error of
    the exposures can move any asset's x_i·(Σx)_i/b_i.
    """
    variance = undiversified = sensitivity = 0.0
    for i in range(len(x)):
        variance += x[i] * product[i]
        undiversified += volatilities[i] * x[i]
    for i in range(len(x)):
        if budgets[i] > 0.0 and volatilities[i] * x[i] > sensitivity * budgets[i]:
            sensitivity = volatilities[i] * x[i] / budgets[i]
    variance = max(variance, 4.0 * EPSILON * undiversified**2)
    floor *= min(1.0, variance / (_HEDGED * undiversified**2))
    for i in range(len(x)):
        diagonal[i] = max(specific[i] + share * unexplained[i], floor * volatilities[i] ** 2)
    return variance, undiversified, max(sensitivity, undiversified)


@kernel
def model_sums(
    x: Floats, center: Floats, diagonal: Floats, product: Floats, returns: Floats, exposures: Floats
) -> tuple[float, float, float]:
    """The model's x'Σx, given product = Σ·center; π'x; and the total of x."""
    variance = gain = total = 0.0
    for i in range(len(x)):
        move = x[i] - center[i]
        variance += product[i] * (x[i] + move) + diagonal[i] * move * move
        gain += returns[i] * x[i]
        total += x[i]
    for j in range(len(exposures)):
        variance += exposures[j] * exposures[j]
    return variance, gain, total
