"""A problem in the user's own terms, which results and errors are told in."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.types import Floats, Vector
from riskbudget._inputs.attributes import Attributes, Groups
from riskbudget._inputs.labels import Assets
from riskbudget._problem.limits.shape import Shape


@dataclass(frozen=True, eq=False)
class Statement:
    """What solvers do not need: the assets' names and sides, and each constraint by its name."""

    assets: Assets
    attributes: Attributes | None
    signs: Floats
    shapes: list[Shape]
    #: Warnings about the arguments, to be issued with the result.
    warnings: tuple[RiskBudgetWarning, ...] = ()
    #: The signed weights that results are set against, if any.
    benchmark: Floats | None = None
    #: The groups that the budgets are stated for, if any.
    budgeted: Groups | None = None

    def labelled(self, x: Floats) -> Vector:
        """Magnitudes as the user's signed weights."""
        return self.assets.label(self.signs * x, "weight")


def read_signs(signs: object, assets: Assets) -> Floats | None:
    if signs is None:
        return None
    flips = assets.vector(signs, "signs", missing=1.0)
    if (wrong := abs(flips) != 1.0).any():
        first = int(wrong.argmax())
        raise InputError(
            f"signs must be 1 or -1, but is {flips[first]:g} for {assets.name(first)}."
        )
    return flips
