"""skfolio's limits on the weights, as constraints on the assets that the prior could estimate."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from skfolio.exceptions import EquationToMatrixError, GroupNotFoundError
from skfolio.prior import ReturnDistribution
from skfolio.utils.equations import equations_to_matrix
from skfolio.utils.tools import input_to_array

from riskbudget._base.checks import as_floats, is_frame, is_series, wrong_length
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.types import Floats
from riskbudget._inputs.constraints import Linear
from riskbudget._inputs.containers import as_facts, as_rows, as_vector, has_labels
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import cappable_risk
from riskbudget._skfolio.universe import Universe, by_label, matched_to

_USE_SOLVE = "For other limits, such as on tracking error or volatility, call riskbudget.solve."


def read_bounds(floors: object, caps: object, universe: Universe) -> tuple[Floats, Floats]:
    """A cap of 1 is skfolio's way to say that there is none."""
    lower = universe.vector(floors, "min_weights", 0.0)
    upper = universe.vector(caps, "max_weights", 1.0)
    return lower, np.where(upper == 1.0, np.inf, upper)


def read_equations(
    texts: Any, groups: object, distribution: ReturnDistribution, universe: Universe
) -> list[Linear]:
    """`linear_constraints` as skfolio reads them, each under its own text."""
    if texts is None:
        return []
    every = _read_groups(groups, universe)
    table = every[:, universe.present] if every.shape[1] > universe.count else every
    if isinstance(texts, str):
        raise InputError(f"linear_constraints must be a list: [{texts!r}].")
    factors = {}
    if (model := distribution.factor_model) is not None:
        levels = [row for row in (model.factor_names, model.factor_families) if row is not None]
        factors = {"loading_matrix": model.loading_matrix, "factor_groups": np.array(levels)}
    limits = []
    for text in texts:
        if not isinstance(text, str):
            raise InputError(
                f"linear_constraints takes text only, not a {type(text).__name__}. {_USE_SOLVE}"
            )
        try:
            limits.append(_equation(text, table, factors))
        except (InputError, EquationToMatrixError):
            if table is every:
                raise
            _require_known_names(text, every, factors)
            message = (
                f"linear_constraints: {str(text)!r} is left out, as in skfolio. It names an asset,"
                " or a whole group, that the prior could not estimate."
            )
            warnings.warn(RiskBudgetWarning(message), stacklevel=2)
    return limits


def _read_groups(groups: object, universe: Universe) -> NDArray[Any]:
    """A row a level, and a column for each of X's, or for each asset present if so given."""
    if groups is None:
        if universe.names is None:
            raise InputError(
                "linear_constraints needs groups, or X as a DataFrame of named assets."
            )
        return np.array([universe.names])
    groups = _with_assets_across(groups, universe.columns)
    is_short = not isinstance(groups, dict) and np.shape(groups)[-1:] == (universe.count,)
    size = universe.count if is_short else len(universe.present)
    return input_to_array(groups, size, "", 2, universe.names, "groups")


def _with_assets_across(groups: object, columns: pd.Index[Any] | None) -> Any:
    """`groups` as skfolio takes them. A table may have the assets across or down."""
    groups = as_facts(groups, "groups", columns)
    if is_frame(groups):
        down = columns is not None and groups.index.isin(columns).any()
        table = groups if down else groups.T
        if not has_labels(table.index):
            return table.T
        groups = pd.Series(table.to_numpy().tolist(), table.index)
    return by_label(groups, "groups", columns)


def _equation(text: str, groups: NDArray[Any], factors: dict[str, NDArray[Any]]) -> Linear:
    try:
        equal, level, below, cap = equations_to_matrix(
            groups, [text], raise_if_group_missing=True, **factors
        )
    except (GroupNotFoundError, EquationToMatrixError) as error:
        sides = (side.strip() for side in re.split("[<>=]", text))
        if any(cappable_risk(side) and side not in groups for side in sides):
            raise InputError(f"linear_constraints cannot hold {text!r}. {_USE_SOLVE}") from None
        if isinstance(error, EquationToMatrixError):
            raise
        raise InputError(f"linear_constraints: {error}") from None
    if len(equal):
        row, lower, upper = equal, level, level
    else:
        # skfolio turns a floor into a cap on the negated row, which reports badly.
        row, lower, upper = (-below, -cap, None) if ">" in text else (below, None, cap)
    return Linear(row, lower, upper, name=str(text))


def _require_known_names(text: str, groups: NDArray[Any], factors: dict[str, NDArray[Any]]) -> None:
    """Read the text among all the columns, which tells a mistyped name from a dropped one."""
    if factors:
        shape = (groups.shape[1], factors["loading_matrix"].shape[1])
        factors = factors | {"loading_matrix": np.zeros(shape)}
    _equation(text, groups, factors)


def read_inequalities(left: object, right: object, universe: Universe) -> list[Linear]:
    if left is None and right is None:
        return []
    if left is None or right is None:
        raise InputError("Give both left_inequality and right_inequality, or neither.")
    rows, present = as_rows(left, "left_inequality"), universe.present
    matrix = _in_order_of(universe.columns, rows, "left_inequality")
    if matrix.shape[1:] != present.shape:
        raise InputError(
            f"left_inequality must have a row a limit and a column for each of the"
            f" {len(present):,} assets, but has shape {matrix.shape}."
        )
    caps = as_vector(right, "right_inequality")
    if is_frame(rows) and is_series(caps) and all(map(has_labels, (rows.index, caps.index))):
        limits = Assets(len(rows), rows.index, "a row of left_inequality")
        caps = limits.vector(caps, "right_inequality", finite=False)
    caps = as_floats(caps, "right_inequality")
    if caps.shape not in ((), (1,), (len(matrix),)):
        raise wrong_length("right_inequality", caps.shape, len(matrix), "rows of left_inequality")
    if not np.isfinite(matrix[:, present]).all() or np.isnan(caps).any():
        raise InputError("left_inequality must be finite, and right_inequality must not be NaN.")
    return [Linear(matrix[:, present], upper=caps, name="left_inequality")]


def _in_order_of(columns: pd.Index[Any] | None, rows: object, name: str) -> Floats:
    """A matrix with a column for each of X's. One that a table leaves out is 0."""
    given = as_floats(rows, name)
    if not is_frame(rows) or not (assets := matched_to(columns, rows.columns, name)):
        return given
    matrix = np.zeros((len(given), assets.count))
    matrix[:, assets.locate(rows.columns, name)] = given
    return matrix
