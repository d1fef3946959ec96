"""The record of what a solve cost."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stats:
    """What a solve cost.

    Attributes:
        products: The number of products with Σ, the certificate's included. For scenarios, the
            portfolios whose losses were computed.
        sweeps: The number of coordinate sweeps, each of which reads Σ once.
        iterations: The steps of the method's main loop, which `Options.max_iterations` limits.
        newton_steps: The number of Newton steps, on Σ or on a model of it.
        lambda_steps: The number of values of λ that were tried.
        seconds: The time of the whole call, with any compiling.

    Examples:
        >>> stats = rb.solve([[0.04, 0.01], [0.01, 0.01]], [3, 1], method="ccd").stats
        >>> stats.sweeps > 0, stats.newton_steps
        (True, 0)
    """

    products: int
    sweeps: int
    iterations: int
    newton_steps: int
    lambda_steps: int
    seconds: float
