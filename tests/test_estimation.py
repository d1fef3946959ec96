from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.covariance import OAS, LedoitWolf
from sklearn.decomposition import PCA

import riskbudget as rb
from riskbudget import estimation
from tests.support.prices import in_container, random_prices

SHAPES = pytest.mark.parametrize("shape", [(120, 7), (25, 60), (30, 30), (10, 1)])
NAMES = ["sample", "ewma", "ledoit-wolf", "pca"]


def draw(dates, count):
    rng = np.random.default_rng(6)
    scores = rng.standard_t(5, (dates, count)) + rng.normal(size=(dates, 1))
    return 0.001 + scores * np.geomspace(1e-4, 0.05, count)


def dense(cov):
    if not isinstance(cov, rb.FactorModel):
        return np.asarray(cov)
    loadings = np.asarray(cov.loadings)
    return loadings @ np.asarray(cov.factor_cov) @ loadings.T + np.diag(cov.specific_variance)


@pytest.fixture
def frame():
    dates = pd.bdate_range("2024-01-01", periods=40)
    return pd.DataFrame(draw(40, 3), index=dates, columns=["NA", "B", "C"])


@SHAPES
def test_sample_matches_numpy(shape):
    returns = draw(*shape)
    np.testing.assert_allclose(estimation.sample(returns), np.cov(returns.T), rtol=1e-9)


def test_ewma_matches_pandas(frame):
    expected = frame.ewm(halflife=9).cov().loc[frame.index[-1]]
    np.testing.assert_allclose(estimation.ewma(frame, halflife=9), expected, rtol=1e-9)


@SHAPES
def test_ledoit_wolf_is_scikit_learns_on_correlations(shape):
    returns = draw(*shape)
    correlations = LedoitWolf().fit(stats.zscore(returns)).covariance_
    volatility = returns.std(axis=0, ddof=1)
    expected = correlations * np.outer(volatility, volatility)
    np.testing.assert_allclose(estimation.ledoit_wolf(returns), expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [(120, 7), (25, 60)])
def test_pca_keeps_scikit_learns_components_and_every_variance(shape):
    returns = draw(*shape)
    fitted = PCA(2, svd_solver="full").fit(stats.zscore(returns, ddof=1))
    correlations = fitted.components_.T * fitted.explained_variance_ @ fitted.components_
    np.fill_diagonal(correlations, 1)
    volatility = returns.std(axis=0, ddof=1)
    expected = correlations * np.outer(volatility, volatility)
    np.testing.assert_allclose(dense(estimation.pca(returns, factors=2)), expected, rtol=1e-8)


def test_pca_finds_the_number_of_factors():
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(300, 3)) @ rng.normal(size=(3, 80)) + rng.normal(size=(300, 80))
    assert estimation.pca(returns / 100).loadings.shape == (80, 3)


@SHAPES
@pytest.mark.parametrize("name", NAMES[:3])
def test_factored_form_equals_the_symmetric_matrix(shape, name):
    returns = draw(*shape)
    model = estimation.estimate(returns, name, factored=True)
    assert isinstance(model, rb.FactorModel)
    for layout in (returns, np.asfortranarray(returns), np.repeat(returns, 2, axis=1)[:, ::2]):
        matrix = estimation.estimate(layout, name)
        assert (matrix == matrix.T).all()
        np.testing.assert_allclose(dense(model), matrix, rtol=1e-9)


@pytest.mark.parametrize("estimator", [*NAMES, OAS(), lambda r: np.cov(r.T)])
def test_labels_come_out_and_returns_are_unchanged(frame, estimator):
    before = frame.copy()
    cov = estimation.estimate(frame, estimator)
    assert list(getattr(cov, "loadings", cov).index) == ["NA", "B", "C"]
    pd.testing.assert_frame_equal(frame, before)


def test_scikit_learn_estimator_is_not_fitted_in_place(frame):
    estimator = OAS()
    np.testing.assert_allclose(estimation.estimate(frame, estimator), OAS().fit(frame).covariance_)
    assert not hasattr(estimator, "covariance_")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r.assign(B=r.B.shift()), "nan for B at 2024-01-01"),
        (lambda r: r.assign(B=r.B.shift()).astype("Float64"), "nan for B"),
        (lambda r: r.assign(C=np.inf), "inf for C"),
        (lambda r: r.assign(C=0.01), "constant for C"),
        (lambda r: r.assign(C="x"), "'C'"),
        (lambda r: r.reset_index(names="when"), "'when'"),
        (lambda r: r.iloc[:2], "at least 3 dates"),
        (lambda r: r.B, "a row a date"),
        (lambda r: r.set_axis(list("ABA"), axis=1), "repeated label: 'A'"),
    ],
)
def test_bad_returns_are_named(frame, spoil, message):
    with pytest.raises(rb.InputError, match=message):
        estimation.estimate(spoil(frame))


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ("ledoit", "Did you mean 'ledoit-wolf'"),
        (OAS, "instance"),
        (PCA(), "no covariance_"),
        (lambda r: np.eye(2), "for 3 assets"),
        (partial(estimation.pca, factors=4), "from 1 to 3"),
        (partial(estimation.ewma, halflife=0.94), "at least 1"),
    ],
)
def test_bad_estimators_are_named(frame, estimator, message):
    with pytest.raises(rb.InputError, match=message):
        estimation.estimate(frame, estimator)


def test_tail_multiples_match_the_normal_distribution():
    assert estimation.value_at_risk_c(0.99) == pytest.approx(2.3263478740)
    tail_mean = stats.norm.expect(lb=stats.norm.ppf(0.975), conditional=True)
    assert estimation.expected_shortfall_c(0.975) == pytest.approx(tail_mean)
    for confidence in (0.05, 1, 99):
        with pytest.raises(rb.InputError, match=r"such as 0\.99"):
            estimation.value_at_risk_c(confidence)


def test_prices_are_not_taken_for_returns():
    rng = np.random.default_rng(0)
    with pytest.raises(rb.InputError, match="looks like prices"):
        estimation.estimate(100 * np.cumprod(1 + rng.normal(0, 0.01, (100, 4)), axis=0))
    positive = rng.uniform(0.5, 1.5, (100, 4))
    with pytest.warns(rb.RiskBudgetWarning, match=r"1 \+ returns"):
        np.testing.assert_allclose(estimation.sample(positive), np.cov(positive, rowvar=False))


@pytest.mark.parametrize("factored", [False, True])
@pytest.mark.parametrize(
    "estimator",
    [*NAMES, OAS(), estimation.pca, lambda r: rb.FactorModel(r[:1].T, [[2.0]], [1e-4] * 7)],
)
def test_a_yearly_estimate_is_that_of_a_period_times_their_number(estimator, factored):
    returns = draw(120, 7)
    weights = np.arange(1.0, 8.0)
    period = rb.decompose(estimation.estimate(returns, estimator), weights).volatility
    yearly = estimation.estimate(returns, estimator, factored=factored, periods_per_year=52)
    assert rb.decompose(yearly, weights).volatility == pytest.approx(52**0.5 * period)


@pytest.mark.parametrize("name", ["sample", "ewma", "ledoit_wolf", "pca"])
def test_each_estimator_takes_the_periods_in_a_year(name):
    estimator, returns = getattr(estimation, name), draw(120, 7)
    yearly = estimator(returns, periods_per_year=12)
    np.testing.assert_allclose(dense(yearly), 12 * dense(estimator(returns)))
    with pytest.raises(rb.InputError, match="periods_per_year must be above 0"):
        estimator(returns, periods_per_year=0)


SLIPS = {
    "percent": lambda r: 100 * r,
    "a few dates in percent": lambda r: 100 * r[:10],
    "one asset in percent": lambda r: r.assign(E=100 * r.E),
    "quiet assets in percent": lambda r: 100 * r.clip(-0.008, 0.008),
    "annualised": lambda r: 252 * r,
    "compounded to a year": lambda r: (1 + r) ** 252 - 1,
    "cumulative": lambda r: (1 + r).cumprod() - 1,
    "gross": lambda r: 1 + r,
    "one asset gross": lambda r: r.assign(A=1 + r.A),
    "a code for a gap": lambda r: r.mask(r == r.max().max(), -99.99),
}


@pytest.mark.parametrize("estimator", [estimation.estimate, estimation.pca])
@pytest.mark.parametrize("slip", SLIPS)
def test_figures_that_cannot_be_returns_get_one_warning(slip, estimator):
    with pytest.warns(rb.RiskBudgetWarning, match="as a fraction") as caught:
        estimator(SLIPS[slip](random_prices().pct_change().dropna()))
    assert [(each.message.cause, each.filename) for each in caught] == [("units", __file__)]


def assert_taken_in_silence(returns):
    """Any warning is an error in these tests."""
    np.testing.assert_allclose(np.diag(estimation.sample(returns)), returns.var())


@pytest.mark.parametrize("step", [1, 7, 30])
def test_wild_returns_get_no_warning(step):
    # A yearly volatility of 150%, and a collapse of 99% in a day.
    moves = 0.045 * np.random.default_rng(0).standard_t(3, (1500, 4))
    moves[700, 0] = -4.6
    prices = pd.DataFrame(np.exp(moves.cumsum(axis=0)), pd.date_range("2018", periods=1500))[::step]
    assert_taken_in_silence(prices.pct_change().dropna())
    assert_taken_in_silence(np.log(prices).diff().dropna())


@pytest.mark.parametrize("path", ["etf/prices.csv", "us-3010/prices.csv.gz"])
@pytest.mark.filterwarnings("ignore:The price jumps as if by a split")
def test_real_returns_get_no_warning_but_of_their_splits(data, path):
    prices = pd.read_csv(data / path, index_col=0, parse_dates=True).ffill().iloc[:, -600:]
    for step in (1, 5, 21):
        assert_taken_in_silence(prices[::step].pct_change()[1:].dropna(axis=1))


@pytest.mark.parametrize("library", ["polars", "pyarrow", "xarray"])
def test_another_librarys_table_keeps_its_labels_and_its_dates_are_no_asset(library):
    returns = random_prices().pct_change().dropna()
    cov = estimation.sample(in_container(library, returns))
    pd.testing.assert_frame_equal(cov, returns.cov(), check_names=False)
