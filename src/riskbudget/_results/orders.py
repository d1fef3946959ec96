"""Orders in whole lots, as users receive them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbudget._base.text import Table, counted, html_of, shorten, text_of
from riskbudget._base.types import DataFrame, Grouping, Series
from riskbudget._results.check import Check
from riskbudget._results.portfolio import Portfolio, Result
from riskbudget._results.records import Limit
from riskbudget._results.report import ALL_ASSETS, LARGEST_ASSETS, basis_points, groups_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Orders:
    """The orders that take an account to its target, and what rounding them cost.

    The target is certified. The rounding is the best that a local search found.

    Attributes:
        target: The portfolio that `Mandate.solve` gives.
        nav: The account's net value before the orders, in the currency of the prices.
        cash: The cash after the orders and their cost. Below 0, it is a loan.
        cost: What the orders cost at the mandate's `cost_bps`, in the same currency.
        tracking_error: The volatility of the weights less the target's, in the same period.
        record: What made the orders, as `Portfolio.record` has it.

    Examples:
        >>> cov = pd.DataFrame(np.diag([0.04, 0.01]), ["A", "B"], ["A", "B"])
        >>> mandate = rb.Mandate(cov=cov, attributes={"price": {"A": 70.0, "B": 45.0}})
        >>> orders = mandate.orders(nav=1000)
        >>> orders.to_frame().order.to_dict(), round(orders.cash, 2)
        ({'A': 5.0, 'B': 14.0}, 20.0)
    """

    target: Result[Series]
    nav: float
    cash: float
    cost: float
    tracking_error: float
    record: dict[str, Any] | None = None
    _table: DataFrame
    _check: Check

    @property
    def portfolio(self) -> Portfolio[Series]:
        """What is held after the orders, with its shares of risk beside the budgets."""
        return self._check.portfolio

    @property
    def breaches(self) -> list[Limit]:
        """The limits that whole lots could not keep, as `Check.breaches` has them."""
        return self._check.breaches

    def to_frame(self) -> DataFrame:
        """Tabulate each asset's order.

        Returns:
            A row for each asset, and then for each holding that has left the universe. `held`,
                `order` and `shares` count shares before, traded and after. `weight` is that of
                the `shares` at the `price`, over `nav`, and `target` is the weight that was sought.

        Examples:
            >>> cov = pd.DataFrame([[0.04]], ["A"], ["A"])
            >>> rb.Mandate(cov=cov, attributes={"price": [30.0]}).orders(nav=100).to_frame()
                   price  held  order  shares  weight  target
            asset
            A       30.0   0.0    3.0     3.0     0.9     1.0
        """
        return self._table.copy()

    def _parts(self) -> list[str | Table]:
        table, held = self._table, self.portfolio
        values = (table.order * table.price).fillna(0.0)
        buys, sales = values[values > 0.0], -values[values < 0.0]
        wanted = self.target.relative_contributions
        moved = 0.5 * float((held.relative_contributions - wanted).abs().sum())
        period = f" {held._basis.volatility_period}".rstrip()
        lines = [
            f"{counted(len(buys) + len(sales), 'order')} for a net value of {self.nav:,.2f}:"
            f" buy {buys.sum():,.2f}, sell {sales.sum():,.2f}"
            + (f", at a cost of {self.cost:,.2f}" if self.cost else ""),
            f"{'Loan' if self.cash < 0.0 else 'Cash left'} {abs(self.cash):,.2f}"
            f" ({abs(self.cash) / self.nav:.2%}), volatility {held.volatility:.2%}{period}",
            f"Tracking error to the target {basis_points(self.tracking_error)}, which moves"
            f" {moved:.2%} of the risk between assets",
        ]
        return ["\n".join(lines), self._largest(values), *self._check._verdict()]

    def _largest(self, values: Series) -> Table:
        table = self._table.assign(share=self.portfolio.relative_contributions).fillna({"share": 0})
        heading, others = "asset", 0
        if len(table) > ALL_ASSETS:
            order = np.argsort(-values.abs().to_numpy(), kind="stable")[:LARGEST_ASSETS]
            heading, table = "largest orders", table.iloc[order]
            others = int(np.count_nonzero(values) - np.count_nonzero(table.order))
        rows = [[heading, "price", "held", "order", "shares", "weight", "target", "risk share"]]
        for name, (price, held, order_, shares, *fractions) in table.iterrows():
            counts = f"{held:z,.12g}", f"{order_:+,.12g}" if order_ else "", f"{shares:z,.12g}"
            quote = "" if np.isnan(price) else f"{price:,.2f}" if price >= 1.0 else f"{price:.4g}"
            rows.append([shorten(str(name)), quote, *counts, *(f"{x:z.2%}" for x in fractions)])
        return Table(rows + [[f"and {others:,} more", *[""] * 7]] * bool(others))

    def _text(self, by: Grouping | None = None) -> str:
        groups = [] if by is None else [groups_table(self.portfolio.by_group(by))]
        return text_of([*self._parts(), *groups])

    def __repr__(self) -> str:
        return self._text()

    def _repr_html_(self) -> str:
        return html_of(self._parts())
