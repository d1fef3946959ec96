"""Σ in each form: what is accepted, what is refused, and what it costs in memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case
from tests.support.judges import fault
from tests.support.markets import covariance, dense, factor_model, groups, stocks

NAMES = ["gold", "oil", "corn", "tin"]
COV = stocks(4)


def peak_bytes(call):
    """The most that a call allocates, once a first one has loaded what it needs."""
    call()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def with_entry(cov, i, j, value):
    changed = cov.copy()
    changed[i, j] = value
    return changed


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.float32,
        np.ndarray.tolist,
        pd.DataFrame,
        lambda cov: np.broadcast_to(cov, cov.shape),
        lambda cov: np.pad(cov, 1)[1:-1, 1:-1],
        lambda cov: cov.astype(">f8"),
        lambda cov: np.rint(1e12 * cov).astype(np.int64),
        lambda cov: np.triu(cov.round(8)) + np.tril(cov, -1),
    ],
    ids="fortran float32 list frame read-only view big-endian integer rounded".split(),  # noqa: SIM905
)
def test_any_layout_and_the_rounding_of_a_file_give_the_same_weights(form):
    assert_allclose(rb.solve(form(COV)).weights, rb.solve(COV).weights, rtol=1e-6)


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        (with_entry(COV, 1, 3, np.nan), "cov is NaN for oil and tin"),
        (with_entry(COV, 3, 1, np.inf), "cov is infinite for oil and tin"),
        (with_entry(COV, 2, 2, np.nan), "corn a variance of NaN"),
        (with_entry(COV, 2, 2, 0), "corn a variance of 0"),
        (with_entry(COV, 0, 0, -0.1), "gold a variance of -0.1"),
        (with_entry(COV, 0, 2, 1.1 * COV[0, 2]), "not symmetric.*gold and corn"),
        (covariance([0.1, 0.2, 0.3, 0.4], [0.8, 0.8, 0, -0.6, 0, 0]), "semi-definite.*led by gold"),
        (COV + 0j, "real numbers"),
    ],
)
def test_a_malformed_matrix_is_refused_by_asset(cov, message):
    with pytest.raises(rb.InputError, match=message):
        rb.solve(pd.DataFrame(cov, NAMES, NAMES))


@pytest.mark.parametrize("cov", [COV[:3], COV[0], np.empty((0, 0)), COV[None], 0.04])
def test_a_matrix_that_is_not_square_is_refused(cov):
    with pytest.raises(rb.InputError, match="cov must be a square matrix"):
        rb.solve(cov)


@pytest.mark.parametrize("value", [np.nan, 1.0])
@pytest.mark.parametrize(("i", "j"), [(0, 1602), (1602, 1601), (803, 17)])
def test_one_wrong_entry_of_a_large_matrix_is_found(i, j, value):
    with pytest.raises(rb.InputError, match=f"asset {min(i, j)} and asset {max(i, j)}"):
        rb.solve(with_entry(stocks(1603), i, j, value))


def test_an_option_checks_a_large_matrix_for_definiteness_in_full():
    # Only a long-short portfolio shows this fault, so solving need not meet it.
    cov = np.eye(600)
    cov[3, 7] = cov[7, 3] = 1.2
    with pytest.raises(rb.InputError, match=r"semi-definite.*asset [37], asset [37]"):
        rb.solve(cov, options=rb.Options(check_definite=True))


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
def test_negative_curvature_met_while_solving_is_reported(method):
    cov = np.eye(600)
    cov[3, 7] = cov[7, 3] = -1.5
    with pytest.raises(rb.InputError, match="not positive semi-definite"):
        rb.solve(cov, method=method)


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_matrix_is_copied_only_in_part_and_for_a_long_solve(order):
    cov = np.asarray(stocks(3000), order=order)
    limits = [rb.Bounds(upper=2 / 3000), rb.Linear(groups(3000, 10), 0.098, 0.102)]
    frame = pd.DataFrame(cov, copy=False)
    assert peak_bytes(lambda: rb.solve(frame, constraints=limits)) < 0.1 * cov.nbytes
    # With no limits it takes 30 iterations, and so a triangle in float32.
    assert peak_bytes(lambda: rb.solve(cov)) < (0.25 + 0.1) * cov.nbytes


def test_a_matrix_too_large_for_memory_is_refused_before_any_allocation():
    eight_terabytes = np.broadcast_to(np.float32(0.04), (10**6, 10**6))

    def refused():
        with pytest.raises(rb.InputError, match=r"8,000\.0 GB.*FactorModel"):
            rb.solve(eight_terabytes)

    assert peak_bytes(refused) < 10**8


def mandate(cov, method):
    n = len(cov)
    limits = {"lower": 0.5 / n, "upper": 1.4 / n}
    if method != "ccd":
        limits |= {"rows": groups(n, 3)[0], "row_lower": 0.37}
        limits["balls"] = [(np.full(n, 1 / n), 0.2, 1)]
    return Case.of(cov, np.linspace(1, 2, n), returns=np.linspace(0, 0.02, n), c=1.5, **limits)


@pytest.mark.parametrize("formulation", ["absolute", "scale_free"])
@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
def test_a_factor_model_gives_the_answer_of_its_matrix(method, formulation):
    model = factor_model(60, factors=5)
    case = mandate(dense(model), method)
    result = case.solve(model, method=method, formulation=formulation)
    assert fault(case, result) is None
    assert_allclose(result.weights, case.solve(formulation=formulation).weights, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
def test_a_factor_model_never_forms_its_matrix(method):
    n = 5000
    model, limits = factor_model(n), [rb.Bounds(upper=1.5 / n)]
    if method != "ccd":
        limits.append(rb.Linear(groups(n, 3)[0], lower=0.35))
    # Less than even a matrix of single bytes would take.
    assert peak_bytes(lambda: rb.solve(model, constraints=limits, method=method)) < n * n / 2


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
def test_a_labelled_factor_model_with_shorts_is_matched_by_label(method):
    model, factors = factor_model(4), ["market", "value", "size"]
    factor_cov = model.factor_cov * np.outer([1, 2, 3], [1, 2, 3])
    labelled = rb.FactorModel(
        pd.DataFrame(model.loadings, NAMES, factors),
        pd.DataFrame(factor_cov, factors, factors).iloc[[2, 0, 1], ::-1],
        pd.Series(model.specific_variance, NAMES).iloc[::-1],
    )
    matrix = dense(rb.FactorModel(model.loadings, factor_cov, model.specific_variance))
    result = rb.solve(labelled, signs={"oil": -1}, method=method)
    assert_allclose(result.weights[NAMES], rb.solve(matrix, signs=[1, -1, 1, 1]).weights, rtol=1e-6)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (([[1], [np.nan]], [[0.04]], 0.01), "loadings has a NaN .* asset 1"),
        (([[1], [1]], np.eye(2), 0.01), "factor_cov must be 1 × 1"),
        (([[1], [1]], [[0.04]], [0.01, -0.01]), "specific_variance is -0.01 for asset 1"),
        (([[1], [0]], [[0.04]], 0), "asset 1 a variance of 0"),
        ((np.eye(2), [[1, 2], [2, 1]], 0.01), "factor_cov is not positive semi-definite"),
    ],
)
def test_a_malformed_factor_model_is_refused(parts, message):
    with pytest.raises(rb.InputError, match=message):
        rb.solve(rb.FactorModel(*parts))
