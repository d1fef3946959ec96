"""What a mandate holds today: as weights, or as shares and a net value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from riskbudget._base.checks import is_labelled, is_series
from riskbudget._base.errors import InputError, Message, argument, named
from riskbudget._base.reporting import remark, warn
from riskbudget._inputs.cash import is_cash
from riskbudget._inputs.containers import as_vector
from riskbudget._io.holdings import MOST_LEVERAGE
from riskbudget._io.messages import log_reading
from riskbudget._io.positions import CASH, read_positions
from riskbudget._mandate.quotes import quotes
from riskbudget._mandate.settings.kinds import is_file
from riskbudget._mandate.today import Today
from riskbudget._results.orders import Orders

_NAV, _CURRENT = named("nav"), named("current")
_IN_SHARES = argument("current_units", "shares")

# A day's moves may part a given net value from that of the holdings by this share.
_NAV_DRIFT = 0.05


class Account(NamedTuple):
    """An account's positions and its net value.

    Attributes:
        shares: By asset of the universe, and then by any other holding. None where all is cash.
        weights: Their values over the net value.
    """

    shares: pd.Series[float] | None
    weights: pd.Series[float] | None
    nav: float


def holdings_of(today: Today, needed_by: str | None) -> pd.Series[float] | None:
    """The `current` holdings as weights. `needed_by` starts the error where there must be some."""
    if _units(today) == "shares":
        return account_of(today).weights
    today.inputs.ignore(["nav"], "the holdings are not in shares")
    if (current := today.universe.holdings()) is not None or needed_by is None:
        return current
    if today.example is None:
        raise InputError(Message(needed_by, " the holdings. Give them with ", _CURRENT, "."))
    remark("The holdings are the example's own.")
    return today.example.current


def account_of(today: Today) -> Account:
    """The `current` holdings in shares. Weights are turned into the nearest whole shares."""
    nav, cash = today.inputs.settings.nav, None
    if (positions := _positions(today)) is not None:
        shares, cash = positions
    elif nav is None:
        fault = Message(", or ", _CURRENT, " holdings in shares, with their cash.")
        raise InputError(Message("Orders need the account's net value. Give ", _NAV, fault))
    elif (weights := today.universe.holdings()) is None:
        return Account(None, None, nav)
    elif not is_file(today.inputs.settings.current) and weights.abs().sum() > 10 * MOST_LEVERAGE:
        raise InputError(Message(_CURRENT, " is too large for weights. Give ", _IN_SHARES, "."))
    else:
        remark("The holdings count no shares, so those are worked out from their weights.")
        prices = quotes(today, weights.index[weights != 0.0]).reindex(weights.index)
        shares = (weights * nav / prices).round().fillna(0.0)
    values = (shares * quotes(today, shares.index[shares != 0.0]).reindex(shares.index)).fillna(0.0)
    nav = today.inputs.resolved["nav"] = _net_value(values, cash, nav)
    return Account(shares, values / nav, nav)


def _units(today: Today) -> str | None:
    """The units that the holdings are said to be in, by a setting, a hint or their type."""
    inputs, given = today.inputs, today.inputs.settings.current
    if given is None or isinstance(given, Orders):
        return None if given is None else "shares"
    return (
        inputs.hinted("current", given)[1].units
        if is_file(given)
        else inputs.settings.current_units
    )


def _positions(today: Today) -> tuple[pd.Series[float], float | None] | None:
    """The shares, and the cash if it is given; None where the holdings do not count shares."""
    given, units, universe = today.inputs.settings.current, _units(today), today.universe
    if isinstance(given, Orders):
        given = pd.concat([given.to_frame().shares, pd.Series({CASH: given.cash})])
    elif is_file(given) and (units == "shares" or today.inputs.settings.current_units is None):
        loaded = today.inputs.read("current", given, read_positions, universe.known)
        if (given := loaded.value) is None:
            return None
        log_reading(loaded)
    elif units != "shares":
        return None
    if not is_labelled(given := as_vector(given, "current")):
        return universe.matched(given), None
    given = given if is_series(given) else pd.Series(dict(given), dtype=float)
    cash = np.array(list(map(is_cash, given.index)), bool) & ~given.index.isin(universe.known)
    shares = universe.matched(0.0 if cash.all() else given[~cash])
    return shares, float(given[cash].sum()) if cash.any() else None


def _net_value(values: pd.Series[float], cash: float | None, given: float | None) -> float:
    own = float(values.sum()) + (cash or 0.0)
    if given is not None:
        if cash is not None and abs(own / given - 1.0) > _NAV_DRIFT:
            warn(
                "total",
                *(_NAV, f" is {given:,.2f}, but the holdings and their cash are worth {own:,.2f}."),
                " The difference is taken for cash that is paid in or out.",
            )
        return given
    if own <= 0.0 or (cash is None and (values < 0.0).any()):
        fault = "The account's net value cannot be told from its holdings. Give "
        raise InputError(Message(fault, _NAV, ", or a row of cash."))
    words = "with no cash" if cash is None else f"with {cash:,.2f} of cash"
    remark(f"The net value is {own:,.2f}: that of the holdings, {words}. Else give ", _NAV, ".")
    return own
