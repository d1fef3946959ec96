"""A user's program, for mypy to check. It is never run.

Under --strict, each `type: ignore` is itself an error unless its line is rejected.
"""

from typing import Any, Literal, TypeAlias, assert_type

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import riskbudget as rb

Array: TypeAlias = NDArray[np.float64]
Series: TypeAlias = "pd.Series[float]"


def results(plain: rb.Result[Array], labelled: rb.Result[Series], bare: rb.Result) -> None:
    assert_type(plain.weights, Array)
    assert_type(labelled.scaled(0.1).risk_contributions, Series)
    assert_type(labelled.budgets, Series)
    assert_type(bare.weights, Any)
    assert_type(bare.formulation, Literal["absolute", "scale_free", "levered"])
    assert_type(bare.limits[0].binding, bool)
    assert_type(bare.by_group("sector"), pd.DataFrame)
    anything: list[rb.Portfolio] = [plain, labelled, bare]
    rb.plot.risk(anything[0], by=["Stocks", None]).set_title("Risk")
    plain.weights.loc["A"]  # type: ignore[attr-defined]
    for answer in rb.solve_many([{"cov": np.eye(2), "c": 2}]):
        assert_type(answer, rb.Result | Exception)


def scenarios(returns: pd.DataFrame, values: Array) -> None:
    assert_type(rb.solve(rb.Scenarios(returns, "cdar")).weights, Series)
    assert_type(rb.decompose(rb.Scenarios(values, np.sign), [1.0]).weights, Array)
    rb.Scenarios(values, "var")  # type: ignore[arg-type]


def estimates(returns: pd.DataFrame, values: Array, factored: bool) -> None:
    assert_type(rb.estimation.sample(returns), pd.DataFrame)
    assert_type(rb.estimation.ewma(values, 20), Array)
    assert_type(rb.estimation.estimate(returns), pd.DataFrame)
    assert_type(rb.estimation.pca(returns).specific_variance, Series)
    assert_type(rb.estimation.pca(values).loadings, Array)
    assert_type(rb.estimation.ledoit_wolf(returns, factored=factored), rb.FactorModel | Any)
    rb.estimation.estimate(returns, lambda table: table.cov())
    rb.estimation.estimate(returns, "shrunk")  # type: ignore[call-overload]


def operators(series: Series, values: Array) -> None:
    assert_type(rb.prox.l1_norm(series), Series)
    assert_type(rb.prox.project_box(values, upper={0: 1}), Array)
    assert_type(rb.prox.dykstra([1, 2], [rb.prox.l1_norm, lambda x: x.clip(0, 1)]), Array)


def arguments(series: Series, table: pd.DataFrame) -> None:
    rb.Bounds(series, {"A": 1, "B": 0.5})
    rb.Linear(table, [None, 0.1], np.ones(2), name=table.index)
    rb.ConvexSet(lambda v: v.clip(0, 1))
    rb.Options(search="bisection")
    rb.Options(search="golden")  # type: ignore[arg-type]
    rb.Bounds(upper={"A": "5%"})  # type: ignore[dict-item]
    rb.Turnover(None, 0.1)  # type: ignore[arg-type]


def solves(cov: pd.DataFrame, matrix: Array, model: rb.FactorModel, method: str) -> None:
    assert_type(rb.solve(cov).weights, Series)
    assert_type(rb.solve(matrix).weights, Array)
    assert_type(rb.solve(np.eye(2), [1, 2], method="ccd").weights, Array)
    assert_type(rb.solve([[1, 0.5], [0.5, 1]]).weights, Array)
    assert_type(rb.solve(rb.estimation.pca(cov)).weights, Series)
    assert_type(rb.solve(rb.FactorModel(cov, np.eye(2), [0.1, 0.2])).weights, Series)
    assert_type(rb.solve(rb.FactorModel(matrix, np.eye(2), 0.1)).weights, Array)
    rb.solve(model).weights.loc["A"]
    rb.solve(rb.estimation.estimate(cov, "pca")).weights.loc["A"]
    assert_type(rb.solve_stack(cov, formulation="scale_free").residuals, Series)
    assert_type(rb.solve_stack(matrix, matrix).weights, Array)
    limits = [rb.Bounds(upper=0.3), "Equity >= 30%"]
    facts = {"sector": ["Energy", "Utilities"], "duration": [1.5, 7.0]}
    result = rb.solve(cov, {"Energy": 1}, constraints=limits, attributes=facts)
    rb.solve(cov, start=result)
    assert_type(rb.decompose(cov, result, attributes=cov).budgets, "Series | None")
    assert_type(rb.naive(matrix, constraints=rb.Bounds(0.1)), rb.Portfolio[Array])
    assert_type(rb.least_squares(cov), rb.Portfolio[Series])
    rb.solve(cov, method="newtonn")  # type: ignore[call-overload]
    rb.solve(cov, method=method)  # type: ignore[call-overload]
    rb.solve(cov, formulation="scale-free")  # type: ignore[call-overload]
    rb.solve(cov, constraints=0.3)  # type: ignore[call-overload]


def mandates(prices: pd.DataFrame) -> None:
    mandate = rb.Mandate(prices=prices, max_weight="5%", rules=["A <= 3%", rb.Bounds(upper=0.3)])
    assert_type(mandate.max_weight, float | None)
    assert_type(mandate.replace(window=None).solve(as_of="2024-01-31").weights, Series)
    assert_type(mandate.check(current={"A": "100%"}).breaches, list[rb.Limit])
    rb.Mandate(windw=63)  # type: ignore[call-arg]
    mandate.backtest(on_error="skip")  # type: ignore[arg-type]
