"""A backtest's accounts, kept the plain way."""

import numpy as np
import pandas as pd


def replay(prices, weights, cost, rates=None):
    """Returns and turnover from counting shares and cash, a day at a time.

    `rates` has the yearly interest from each date on.
    """
    shares, cash, values, turnover = 0.0, 1.0, {}, []
    filled = prices.ffill().fillna(1.0)[weights.index[0] :]
    targets = dict(zip(weights.index, weights[prices.columns].to_numpy(), strict=True))
    before = filled.index[0]
    for date, price in zip(filled.index, filled.to_numpy(), strict=True):
        if rates is not None:
            cash *= (1 + rates.asof(before)) ** ((date - before).days / 365)
        values[date] = value = cash + (shares * price).sum()
        if (target := targets.get(date)) is not None:
            turnover.append(np.abs(target - shares * price / value).sum())
            value *= 1 - cost * turnover[-1]
            shares, cash = value * target / price, value * (1 - target.sum())
        before = date
    return pd.Series(values).pct_change()[1:], turnover


def window(prices, date, length=40):
    """The returns that end at a date."""
    return prices.ffill().pct_change().loc[:date].tail(length)
