"""Risk as a measure of the returns in many scenarios."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Generic

from numpy.typing import ArrayLike

from riskbudget._base.checks import as_number, require_choice
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, Term, named
from riskbudget._base.types import MEASURE_NAMES, Floats, MeasureName, ReturnsT
from riskbudget._problem.measures import MEASURES, NO_VALUE_AT_RISK, has_tail, is_value_at_risk


@dataclass(frozen=True, eq=False)
class Scenarios(Generic[ReturnsT]):
    """A measure of tail or drawdown risk on historical or simulated returns. It goes where Σ does.

    Each attribute is what was given. Returns in a float64 array are never copied.

    Attributes:
        returns: A row for each scenario and a column for each asset, as fractions. A DataFrame's
            columns label the assets. For drawdowns, the rows are dates in order.
        measure: "cvar", "evar", "worst_loss", "semi_deviation", "mean_absolute_deviation", "gini",
            "cdar", "edar", "max_drawdown", "average_drawdown" or "ulcer". Or your own convex
            measure R, as a function from a portfolio's losses to a subgradient q, so that
            R = q'·losses.
        confidence: That of "cvar", "evar", "cdar" and "edar", whose tail is the rest.
        probabilities: One for each scenario; they are rescaled to total 1, and are equal by
            default. A Series is matched to the rows of a DataFrame by label. Drawdowns and
            functions take none.

    Raises:
        InputError: The measure is unknown, takes no probabilities, or the confidence is not
            between 0 and 1. The returns are checked when they are used.

    Examples:
        >>> returns = [[-0.04, -0.01], [0.02, 0.01], [0.01, 0.0], [0.03, 0.02]]
        >>> result = rb.solve(rb.Scenarios(returns, "cvar", confidence=0.75))
        >>> result.weights.round(3), round(result.risk, 3)
        (array([0.2, 0.8]), 0.016)
    """

    returns: ReturnsT
    measure: MeasureName | Callable[[Floats], ArrayLike] = "cvar"
    _: KW_ONLY
    confidence: float = 0.95
    probabilities: ArrayLike | None = None

    def __post_init__(self) -> None:
        require_confidence(self.confidence)
        if not callable(self.measure):
            if is_value_at_risk(self.measure):
                raise InputError(f"measure cannot be {self.measure!r}. {NO_VALUE_AT_RISK}")
            require_choice(self.measure, "measure", MEASURE_NAMES)
        if self.probabilities is None:
            return
        if callable(self.measure):
            raise InputError(
                "A function as the measure takes no probabilities, as it sees only the losses."
                " Weigh the scenarios within the function."
            )
        if MEASURES[self.measure].is_of_path:
            raise InputError(
                f"{self.measure} takes no probabilities: a drawdown follows one path through all"
                " the dates in order."
            )


def require_covariance(cov: object, function: str) -> None:
    if isinstance(cov, Scenarios):
        raise InputError(f"{function} takes a covariance, not Scenarios. Use solve or solve_many.")


def require_confidence(confidence: object) -> float:
    if not 0.0 < (level := as_number(confidence, "confidence")) < 1.0:
        hint = f" For {level:g}%, write {level / 100:g}." if 1.0 < level < 100.0 else ""
        fault = f" must be above 0 and below 1, not {level:g}.{hint}"
        raise InputError(Message(named("confidence"), fault))
    return level


def confidence_warnings(measure: object, confidence: float, rows: str) -> list[RiskBudgetWarning]:
    """Warn of a tail that is most of the `rows`: its size was probably given as the confidence."""
    if confidence >= 0.5 or not has_tail(measure):
        return []
    given, rest = (
        Term("confidence", f"confidence={level:g}", f"{100 * level:g}%")
        for level in (confidence, 1.0 - confidence)
    )
    message = Message(
        *("At ", given, f", the tail is the worst {rest.value} of the {rows}."),
        *(f" For the worst {given.value}, give ", rest, "."),
    )
    return [RiskBudgetWarning(message, cause="units")]
