"""The arguments of `solve` that say how to solve, rather than what."""

from __future__ import annotations

from typing import NamedTuple

from riskbudget._base.checks import positive, require_choice
from riskbudget._base.errors import InputError
from riskbudget._base.types import FORMULATIONS, METHODS, Formulation, Method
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


def read_approach(
    formulation: Formulation = "auto",
    method: Method = "auto",
    tol: float = 1e-8,
    lam: float | None = None,
    options: Options | None = None,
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
    return Approach(formulation, method, max(tol, _LEAST_TOL), lam, options)
