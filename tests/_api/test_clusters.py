"""Clusters, and the same budget for each group."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb

BLOCKS = np.random.default_rng(0).permutation(np.repeat([0, 1, 2], [7, 6, 2]))


def prices():
    rng = np.random.default_rng(1)
    moves = 0.01 * (rng.normal(size=(300, 3))[:, BLOCKS] + 0.5 * rng.normal(size=(300, 15)))
    table = pd.DataFrame(np.cumprod(1 + moves, axis=0), pd.bdate_range("2022", periods=300))
    return table.add_prefix("S")


def test_blocks_are_found_in_a_matrix_or_a_model_and_named_by_size():
    model = rb.FactorModel(np.eye(3)[BLOCKS], np.eye(3), 0.25)
    expected = [f"cluster {block + 1}" for block in BLOCKS]
    assert rb.estimation.clusters(model, 3).tolist() == expected
    assert rb.estimation.clusters(prices().pct_change().cov(), 3).tolist() == expected


def test_ties_still_give_the_number_asked_for():
    assert len(set(rb.estimation.clusters(np.eye(6), 4))) == 4
    with pytest.raises(rb.InputError, match="from 1 to the 6 assets"):
        rb.estimation.clusters(np.eye(6), 7)


def test_each_group_gets_the_same_budget_even_by_whole_numbers():
    result = rb.solve(np.eye(15), "each kind", attributes={"kind": 10 * BLOCKS})
    assert_allclose(result.by_group("kind").relative_contribution, 1 / 3)
    with pytest.raises(rb.InputError, match="'kind' is blank for asset 1"):
        rb.solve(np.eye(2), "each kind", attributes={"kind": ["a", None]})


def test_a_cluster_keeps_its_name_when_another_outgrows_it():
    late = prices()
    late.iloc[:100, np.flatnonzero(BLOCKS == 0)[:3]] = np.nan
    fund = rb.Mandate(prices=late, window=60, clusters=3, budgets="each cluster")
    shares = fund.backtest().risk_shares
    assert_allclose(shares.T.groupby(BLOCKS).sum(), 1 / 3, atol=1e-7)
    capped = fund.backtest(rules=["cluster 1 <= 10%"], budgets=None, formulation="scale_free")
    assert_allclose(capped.weights.loc[:, BLOCKS == 1].sum(axis=1), 0.1)
    assert_allclose(fund.solve().by_group("cluster").relative_contribution, 1 / 3)
