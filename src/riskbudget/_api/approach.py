"""The arguments of `solve` that say how to solve, rather than what."""

from __future__ import annotations

from typing import NamedTuple

from riskbudget._base.checks import positive, require_choice
from riskbudget._base.errors import InputError, Message
from riskbudget._base.types import FORMULATIONS, METHODS, Formulation, Method
from riskbudget._inputs.target import LEVERED, TARGET, Target, read_target
from riskbudget._solvers.options import Options

# The search for λ has a rounding floor of its own, which every asset shares.
_LEAST_TOL = 2e-13

_DEFAULTS = Options()


class Approach(NamedTuple):
    """The arguments that say how to solve, once they are checked and have their defaults."""

    formulation: Formulation
    method: Method
    tol: float
    lam: float | None
    options: Options
    target: Target | None = None

    @property
    def is_invested(self) -> bool:
        """Whether the limits speak of weights that total 1."""
        return self.lam is None and self.formulation != "levered"


#: The arguments that `read_approach` takes.
APPROACH = ("formulation", "method", "tol", "lam", "options", "target_volatility", "max_leverage")


def read_approach(
    formulation: Formulation = "auto",
    method: Method = "auto",
    tol: float = 1e-8,
    lam: float | None = None,
    options: Options | None = None,
    target_volatility: float | None = None,
    max_leverage: float | None = None,
) -> Approach:
    require_choice(formulation, "formulation", FORMULATIONS)
    require_choice(method, "method", METHODS)
    options = _DEFAULTS if options is None else options
    if not isinstance(options, Options):
        raise InputError(f"options must be an rb.Options, not {options!r}.")
    if (tol := positive(tol, "tol")) >= 1.0:
        raise InputError(f"tol is a relative miss of a budget, so it must be below 1, not {tol:g}.")
    if lam is not None:
        lam = positive(lam, "lam")
        if formulation == "scale_free":
            raise InputError('lam leaves the total free, so it cannot go with "scale_free".')
    target = read_target(target_volatility, max_leverage)
    if target is None and formulation == "levered":
        raise InputError(Message(LEVERED, " sets the total weight by ", TARGET, ". Give that too."))
    if target is not None and lam is not None:
        raise InputError("lam and target_volatility both set the total weight. Give only one.")
    return Approach(formulation, method, max(tol, _LEAST_TOL), lam, options, target)
