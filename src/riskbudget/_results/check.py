"""Holdings set against a mandate, as users receive the verdict."""

from dataclasses import dataclass

from riskbudget._base.text import Table, html_of, shorten, text_of
from riskbudget._base.types import Grouping, Series
from riskbudget._results.portfolio import Portfolio
from riskbudget._results.records import Limit, breaches_among
from riskbudget._results.report import LIMIT_WIDTH

#: A report names this many breaches, the largest first.
_MOST_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check:
    """Holdings against a mandate's limits and budgets, as `Mandate.check` finds them.

    Attributes:
        limits: Every limit at the holdings, with one for each bounded asset. Their multipliers
            are 0, since nothing is solved.
        portfolio: The holdings and their risk, beside the budgets, with the `record` of the check.
            A share of risk that differs from its budget is no breach.

    Examples:
        >>> cov = pd.DataFrame(np.diag([0.04, 0.01]), ["A", "B"], ["A", "B"])
        >>> found = rb.Mandate(cov=cov, max_weight="60%").check(current={"A": 0.3, "B": 0.7})
        >>> [(limit.name, round(limit.breach, 3)) for limit in found.breaches]
        [('bounds [B]', 0.1)]
    """

    limits: tuple[Limit, ...]
    portfolio: Portfolio[Series]
    #: The gross exposure that the holdings were divided by, where limits hold before levering.
    _leverage: float | None = None

    @property
    def breaches(self) -> list[Limit]:
        """The limits that the holdings break by over 1e-6, or by that share of a larger figure."""
        return breaches_among(self.limits)

    def _verdict(self) -> list[str | Table]:
        breaches, count = self.breaches, f"{len(self.limits):,}"
        terms = []
        if self._leverage is not None:
            terms.append(
                "Limits hold before levering, so they are measured on the holdings divided by"
                f" their gross exposure, {self._leverage:.4g}."
            )
        if not breaches:
            return ["\n".join([f"Limits breached: 0 of {count}.", *terms])]
        breaches.sort(key=lambda limit: (not limit.on_weights, -limit.breach))
        rows = [[f"limits breached ({len(breaches):,} of {count})", "value", "limit", "breach"]]
        rows += map(_breach_row, breaches[:_MOST_SHOWN])
        if len(breaches) > _MOST_SHOWN:
            rows.append([f"and {len(breaches) - _MOST_SHOWN:,} more", "", "", ""])
        return [Table(rows), *terms]

    def _text(self, by: Grouping | None = None) -> str:
        return text_of([*self._verdict(), self.portfolio._text(by)])

    def __repr__(self) -> str:
        return self._text()

    def _repr_html_(self) -> str:
        return html_of(self._verdict()) + self.portfolio._repr_html_()


def _breach_row(limit: Limit) -> list[str]:
    side, level = ("max", limit.upper) if limit.value > limit.upper else ("min", limit.lower)
    # A breach too small for two decimals must not read as none.
    percent = "z.2%" if limit.breach >= 5e-5 else "z.4%"
    value, bound, breach = (
        format(figure, percent if limit.on_weights else "z,.4g")
        for figure in (limit.value, level, limit.breach)
    )
    return [shorten(limit.name, LIMIT_WIDTH), value, f"{side} {bound}", breach]
