import dataclasses
import importlib
import pickle
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("skfolio")

from skfolio import RiskMeasure, datasets, optimization
from skfolio.exceptions import OptimizationError
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import EWCovariance, EWMu, LedoitWolf, ShrunkMu
from skfolio.pre_selection import DropCorrelated
from skfolio.preprocessing import prices_to_returns
from skfolio.prior import BlackLitterman, EmpiricalPrior, TimeSeriesFactorModel
from sklearn import clone, config_context
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import riskbudget as rb
from riskbudget.skfolio import RiskBudgeting

X, FACTORS = (
    prices_to_returns(load()["2019":])
    for load in (datasets.load_sp500_dataset, datasets.load_factors_dataset)
)
GROUPS = {name: ["Tech" if name in ("AAPL", "AMD", "MSFT") else "Other"] for name in X}

# What their conic solver reaches.
ACCURACY = 5e-5

CASES = {
    "plain": {},
    "budgets": {"risk_budget": np.arange(1.0, 21.0)},
    "named budgets": {"risk_budget": dict.fromkeys(X.columns[:15], 1.0) | {"AMD": 3.0}},
    "bounds": {"min_weights": 0.04, "max_weights": {"WMT": 0.05, "JNJ": 0.045}},
    "groups": {
        "groups": GROUPS,
        "linear_constraints": ["Tech >= 0.25", "JPM == 0.06", "KO <= 0.5 * PEP"],
        "max_weights": 0.09,
    },
    "matrix": {"left_inequality": np.eye(20)[:2], "right_inequality": [0.02, 0.02]},
    "shrunk": {"prior_estimator": EmpiricalPrior(covariance_estimator=LedoitWolf())},
    "views": {"prior_estimator": BlackLitterman(views=["AAPL == 0.001"])},
}


def assert_same_weights(parameters, returns=X, **fit_params):
    ours = RiskBudgeting(**parameters).fit(returns, **fit_params)
    with warnings.catch_warnings(action="ignore"):
        theirs = optimization.RiskBudgeting(**parameters).fit(returns, **fit_params)
    np.testing.assert_allclose(ours.weights_, theirs.weights_, atol=ACCURACY)
    return ours


@pytest.mark.parametrize("parameters", CASES.values(), ids=CASES)
def test_gives_the_weights_of_skfolio(parameters):
    assert assert_same_weights(parameters).result_.formulation == "scale_free"


def test_a_floor_is_reported_as_a_floor():
    floor = RiskBudgeting(**CASES["groups"]).fit(X).result_.limits[0]
    assert (floor.name, floor.lower, floor.value) == ("Tech >= 0.25", 0.25, pytest.approx(0.25))


def test_factor_returns_reach_the_prior_and_exposures_can_be_limited():
    parameters = {"prior_estimator": TimeSeriesFactorModel(), "linear_constraints": ["USMV <= 0.3"]}
    assert assert_same_weights(parameters, factors=FACTORS).result_.limits[0].binding


def test_an_asset_that_the_prior_cannot_estimate_gets_no_weight():
    prior = EmpiricalPrior(mu_estimator=EWMu(), covariance_estimator=EWCovariance())
    parameters = {"prior_estimator": prior, **CASES["groups"], **CASES["budgets"]}
    model = assert_same_weights(parameters, X.assign(BAC=np.nan))
    assert model.weights_[X.columns.get_loc("BAC")] == 0


def test_takes_plain_arrays_and_the_papers_formulation():
    model = RiskBudgeting(max_weights=0.06, formulation="absolute").fit(X.to_numpy())
    expected = rb.solve(X.cov(), constraints=rb.Bounds(0, 0.06), formulation="absolute")
    np.testing.assert_allclose(model.weights_, expected.weights, atol=1e-8)


def test_a_clone_has_the_parameters_but_not_the_fit():
    model = RiskBudgeting(**CASES["groups"], portfolio_params={"name": "ours"}).fit(X)
    copy = clone(model)
    assert copy.get_params() == model.get_params()
    assert not hasattr(copy, "weights_")
    assert copy.fit_predict(X).name == "ours"


def test_walks_forward_in_a_pipeline_as_skfolio_does():
    with config_context(transform_output="pandas"):
        ours, theirs = (
            cross_val_predict(
                Pipeline([("few", DropCorrelated(0.8)), ("weights", kind(transaction_costs=1e-4))]),
                X,
                cv=WalkForward(train_size=252, test_size=200),
            )
            for kind in (RiskBudgeting, optimization.RiskBudgeting)
        )
    assert len(ours) == 3
    np.testing.assert_allclose(ours.returns, theirs.returns, atol=1e-5)


def test_a_grid_search_scores_as_skfolio_does():
    grid = {"max_weights": [0.055, 1.0], "prior_estimator__is_log_normal": [False]}
    ours, theirs = (
        GridSearchCV(kind(prior_estimator=EmpiricalPrior()), grid, cv=2).fit(X)
        for kind in (RiskBudgeting, optimization.RiskBudgeting)
    )
    assert ours.best_params_ == theirs.best_params_
    assert ours.best_score_ == pytest.approx(theirs.best_score_, rel=1e-3)


def test_a_failure_uses_the_fallback_and_leaves_no_stale_result():
    model = RiskBudgeting(fallback=optimization.EqualWeighted()).fit(X)
    model.set_params(max_weights=0.01).fit(X)
    np.testing.assert_allclose(model.weights_, 0.05)
    assert not hasattr(model, "result_")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"risk_measure": "cvar"}, "risk_measure"),
        ({"risk_measure": RiskMeasure.CDAR, "cdar_beta": 95}, "cdar_beta must be from 0 to 1"),
        ({"risk_measure": RiskMeasure.CVAR, "transaction_costs": -0.1}, "0 or more"),
        ({"risk_measure": RiskMeasure.SEMI_VARIANCE, "min_acceptable_return": np.inf}, "finite"),
        ({"min_return": []}, "min_return"),
        ({"min_return": np.nan}, "min_return"),
        ({"min_return": 0, "previous_weights": {"GONE": 1}, "transaction_costs": [0] * 20}, "GONE"),
        ({"max_weights": [0.5, 0.5]}, "each of the 20 assets"),
        ({"max_weights": {"AMD": np.nan}}, "max_weights contains NaN"),
        ({"formulation": "relative"}, "formulation"),
        ({"groups": GROUPS, "linear_constraints": ["Teck >= 0.2"]}, "Teck"),
        ({"linear_constraints": "AMD >= 0.2"}, "must be a list"),
        ({"left_inequality": np.eye(20)}, "both"),
        ({"left_inequality": np.eye(3), "right_inequality": np.ones(3)}, "each of the 20 assets"),
    ],
)
def test_bad_parameters_are_explained(parameters, message):
    with pytest.raises(rb.InputError, match=message) as caught:
        RiskBudgeting(**parameters).fit(X)
    assert not isinstance(caught.value, OptimizationError)


def test_without_skfolio_the_import_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio", None)
    monkeypatch.delitem(sys.modules, "riskbudget.skfolio")
    with pytest.raises(ImportError, match=r'pip install "\.\[skfolio\]"'):
        importlib.import_module("riskbudget.skfolio")


@pytest.mark.parametrize("name", ["risk_budget", "min_weights", "max_weights"])
def test_a_series_is_matched_as_skfolio_matches_a_dict(name):
    values = {"risk_budget": (1, 3), "min_weights": (0, 0.06), "max_weights": (0.03, 0.2)}[name]
    given = pd.Series(np.linspace(*values, 20), X.columns[::-1])
    ours = RiskBudgeting(**{name: given}).fit(X)
    theirs = optimization.RiskBudgeting(**{name: given.to_dict()}).fit(X)
    np.testing.assert_allclose(ours.weights_, theirs.weights_, atol=ACCURACY)


def test_labelled_rows_and_groups_are_matched():
    left = pd.DataFrame([[1.0, 0.0], [0.0, 1.0]], ["oil", "fruit"], ["XOM", "AAPL"])
    right = pd.Series({"fruit": 0.01, "oil": 0.02})
    weights = RiskBudgeting(left_inequality=left, right_inequality=right).fit(X).result_.weights
    np.testing.assert_allclose(weights[["XOM", "AAPL"]], [0.02, 0.01])
    table = pd.DataFrame(GROUPS).iloc[:, ::-1]
    for groups in (table, table.T, table.iloc[0]):
        model = RiskBudgeting(groups=groups, linear_constraints=["Tech >= 0.25"]).fit(X)
        assert model.result_.weights[["AAPL", "AMD", "MSFT"]].sum() == pytest.approx(0.25)


@pytest.mark.parametrize("name", ["transaction_costs", "management_fees", "previous_weights"])
def test_a_series_reaches_the_predicted_portfolio_by_label(name):
    given = pd.Series(np.linspace(0, 0.01, 20), X.columns[::-1])
    portfolio = RiskBudgeting(**{name: given}).fit(X).predict(X)
    np.testing.assert_array_equal(getattr(portfolio, name), given[X.columns])


def test_the_fallback_takes_previous_weights_by_label():
    held = pd.Series(np.arange(20) / 190, X.columns[::-1])
    model = RiskBudgeting(max_weights=0.01, previous_weights=held, fallback="previous_weights")
    np.testing.assert_array_equal(model.fit(X).weights_, held[X.columns])
    assert model.previous_weights is held


def test_a_series_is_positional_only_where_it_has_no_labels():
    caps = pd.Series([0.01] + 19 * [1.0])
    assert RiskBudgeting(max_weights=caps).fit(X).weights_[0] == pytest.approx(0.01)
    numbered = X.set_axis(range(19, -1, -1), axis=1)
    assert RiskBudgeting(max_weights=caps).fit(numbered).weights_[19] == pytest.approx(0.01)
    with pytest.raises(rb.InputError, match="X has none"):
        RiskBudgeting(max_weights=caps.set_axis(X.columns)).fit(X.to_numpy())


def test_a_column_of_dates_is_no_asset():
    table = pytest.importorskip("polars").from_pandas(X.reset_index())
    np.testing.assert_allclose(
        RiskBudgeting().fit(table).predict(table).weights, RiskBudgeting().fit(X).weights_
    )


@pytest.mark.parametrize("name", ["risk_budget", "min_weights", "max_weights", "management_fees"])
def test_a_mistyped_label_is_refused_in_a_series_and_warned_of_in_a_dict(name):
    value = 0.9 if name == "max_weights" else 0.01
    given = dict.fromkeys(["ZZZ", *X.columns.drop("XOM"), "xom"], value)
    message = f"{name} names 'xom'.*no value for XOM. Did you mean 'XOM'"
    with pytest.raises(rb.InputError, match=message):
        RiskBudgeting(**{name: pd.Series(given)}).fit(X).predict(X)
    with pytest.warns(rb.RiskBudgetWarning, match=message):
        RiskBudgeting(**{name: given}).fit(X).predict(X)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_labels_may_name_dropped_assets_or_leave_some_out(kind):
    for caps in ({"XOM": 0.01}, dict.fromkeys(["GONE", *X], 1.0) | {"XOM": 0.01}):
        model = RiskBudgeting(max_weights=kind(caps)).fit(X)
        assert model.result_.weights["XOM"] == pytest.approx(0.01)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_holdings_may_be_of_another_universe(kind):
    model = RiskBudgeting(previous_weights=kind({"GONE": 0.6, "XOM": 0.4}))
    assert model.fit(X).predict(X).previous_weights.sum() == 0.4


def test_row_numbers_and_integer_dates_are_no_assets():
    dated = X.assign(dates=X.index.strftime("%Y%m%d").astype(int))
    table = pytest.importorskip("polars").from_pandas(dated).with_row_index()
    np.testing.assert_allclose(
        RiskBudgeting().fit(table).predict(table).weights, RiskBudgeting().fit(X).weights_
    )


@pytest.mark.parametrize(
    "limit", ["tracking error <= 3%", "0.1 >= volatility", rb.TrackingError(0.05, 0.01)]
)
def test_a_limit_on_risk_is_refused_with_the_way_to_state_it(limit):
    with pytest.raises(rb.InputError, match=r"call riskbudget\.solve"):
        RiskBudgeting(linear_constraints=[limit]).fit(X)


def few_returns():
    rng = np.random.default_rng(0)
    own, market = rng.standard_t(5, (120, 8)) * rng.uniform(0.5, 2, 8), rng.standard_t(4, (120, 1))
    return pd.DataFrame(0.01 * (own + market) + 4e-4, columns=list("ABCDEFGH"))


class UnevenPrior(EmpiricalPrior):
    """Some scenarios cannot happen, the worst among them."""

    def fit(self, X, y=None):
        p = np.random.default_rng(1).exponential(size=len(X)) ** 2
        p[::7] = p[np.nansum(X, axis=1).argmin()] = 0.0
        distribution = super().fit(X, y).return_distribution_
        self.return_distribution_ = dataclasses.replace(distribution, sample_weight=p / p.sum())
        return self


FEW = few_returns()
HELD = np.array([0.1, 0.15, 0.1, 0.15, 0.1, 0.2, 0.1, 0.1])
FLOOR = (2 * FEW.mean().mean() + FEW.mean().max()) / 3
TRADING = {"transaction_costs": np.linspace(2e-4, 1e-3, 8), "previous_weights": HELD}
FORGIVING = EmpiricalPrior(mu_estimator=EWMu(), covariance_estimator=EWCovariance())
PLAIN_MEASURES = [measure for measure in RiskMeasure if not measure.is_annualized]
TAILS = [RiskMeasure.CVAR, RiskMeasure.EVAR, RiskMeasure.CDAR, RiskMeasure.EDAR]

LIMITS = {"min_weights": 0.09, "max_weights": 0.16, "linear_constraints": ["A + B >= 0.3"]}
BETAS = {"cvar_beta": 0.8, "evar_beta": 0.9, "cdar_beta": 0.7, "edar_beta": 0.85}
SETTINGS = {
    "plain": {},
    "limits": {**LIMITS, "risk_budget": np.arange(1.0, 9.0)},
    "sample weights": {"prior_estimator": UnevenPrior()},
    "sample weights, limits and betas": {"prior_estimator": UnevenPrior(), **LIMITS, **BETAS},
    "another mean": {"prior_estimator": EmpiricalPrior(mu_estimator=ShrunkMu())},
    "target and charges": {
        "min_acceptable_return": 0.002,
        "risk_free_rate": 0.001,
        "management_fees": np.linspace(0, 1e-3, 8),
        "transaction_costs": 2e-4,
    },
}


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
@pytest.mark.parametrize("measure", PLAIN_MEASURES, ids=lambda measure: measure.value)
def test_every_measure_gives_the_weights_of_skfolio(measure, settings):
    assert_same_weights({"risk_measure": measure, **settings}, FEW)


@pytest.mark.parametrize("measure", [each for each in RiskMeasure if each.is_annualized])
def test_an_annualised_measure_is_the_plain_one(measure):
    assert clone(assert_same_weights({"risk_measure": measure}, FEW)).risk_measure is measure


@pytest.mark.parametrize("measure", TAILS)
@pytest.mark.parametrize(
    ("beta", "settings"),
    [(1, {"prior_estimator": UnevenPrior()}), (0.999, {}), (0, {"management_fees": 0.005})],
)
def test_a_tail_may_be_one_scenario_or_all(measure, beta, settings):
    assert_same_weights({"risk_measure": measure, f"{measure.value}_beta": beta, **settings}, FEW)


@pytest.mark.parametrize(
    "measure",
    [
        RiskMeasure.SEMI_DEVIATION,
        RiskMeasure.MEAN_ABSOLUTE_DEVIATION,
        RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT,
        RiskMeasure.CDAR,
    ],
)
def test_the_risk_is_that_of_the_predicted_portfolio_and_survives_a_pickle(measure):
    model = pickle.loads(pickle.dumps(RiskBudgeting(measure).fit(FEW)))
    assert model.result_.risk == pytest.approx(getattr(model.predict(FEW), measure.value))


def test_targets_are_matched_by_label_and_are_the_mean_where_left_out():
    targets = pd.Series(np.linspace(-0.005, 0.005, 7), list("HGFEDCB"))
    ours = RiskBudgeting(RiskMeasure.SEMI_VARIANCE, min_acceptable_return=targets).fit(FEW)
    theirs = optimization.RiskBudgeting(RiskMeasure.SEMI_VARIANCE, min_acceptable_return=0.0)
    theirs.fit(FEW - targets.reindex(FEW.columns).fillna(FEW.mean()))
    np.testing.assert_allclose(ours.weights_, theirs.weights_, atol=ACCURACY)


@pytest.mark.parametrize("measure", [RiskMeasure.VARIANCE, RiskMeasure.MEAN_ABSOLUTE_DEVIATION])
@pytest.mark.parametrize(
    "charges",
    [
        {},
        {"management_fees": np.linspace(0, 3e-4, 8), "transaction_costs": 1e-4},
        TRADING,
        TRADING | {"min_weights": {"B": 0.15}, "max_weights": {"F": 0.15}},
        {"transaction_costs": 4e-4, "previous_weights": {"GONE": 0.5, "A": 0.2, "B": 0.3}},
    ],
    ids=["none", "fees", "trades", "trades within bounds", "a holding to sell"],
)
def test_a_floor_holds_the_net_return_as_in_skfolio(measure, charges):
    floor = FLOOR - 3e-4
    model = assert_same_weights({"risk_measure": measure, "min_return": floor, **charges}, FEW)
    assert model.predict(FEW).mean == pytest.approx(floor)
    assert model.result_.limits[-1].value == pytest.approx(floor)


def test_a_floor_holds_in_the_papers_formulation():
    model = RiskBudgeting(min_return=FLOOR - 3e-4, **TRADING, formulation="absolute").fit(FEW)
    assert model.predict(FEW).mean == pytest.approx(FLOOR - 3e-4)


def test_a_floor_is_met_up_to_the_best_net_return_and_no_further():
    trading = {"transaction_costs": 1.5e-3, "previous_weights": HELD}
    best = optimization.MeanRisk(optimization.ObjectiveFunction.MAXIMIZE_RETURN, **trading)
    most = best.fit_predict(FEW).mean
    assert_same_weights({"min_return": most - 1e-5, **trading}, FEW)
    with pytest.raises(rb.InfeasibleError, match="net of fees") as caught:
        RiskBudgeting(min_return=most + 1e-6, **trading).fit(FEW)
    assert caught.value.conflict == ("min_return",)


def test_several_floors_give_a_portfolio_each():
    model = assert_same_weights({"min_return": [-1e-3, FLOOR]}, FEW)
    assert [result.limits[0].binding for result in model.result_] == [False, True]
    assert len(model.predict(FEW)) == 2
    assert assert_same_weights({"min_return": [FLOOR]}, FEW).weights_.shape == (8,)


def test_one_floor_may_fail_among_several():
    with pytest.raises(OptimizationError):
        RiskBudgeting(min_return=[0.5, FLOOR]).fit(FEW)
    with pytest.warns(UserWarning, match="min_return=0.5 failed"):
        model = assert_same_weights({"min_return": [0.5, FLOOR], "raise_on_failure": False}, FEW)
    assert (model.result_[0], model.error_[1]) == (None, None)
    assert model.predict(FEW)[0].optimization_error == model.error_[0]
    with pytest.warns(UserWarning, match="failed"):
        assert model.set_params(min_return=[0.5, 0.6]).fit(FEW).weights_ is None


@pytest.mark.parametrize("measure", [RiskMeasure.SEMI_VARIANCE, RiskMeasure.CVAR])
@pytest.mark.parametrize(
    "parameters",
    [
        {"min_weights": {"C": 0.5}, "max_weights": [1, 1, np.nan, 1, 1, 1, 1, 0.05]},
        {"risk_budget": np.arange(1.0, 8.0)},
        {"groups": [list("xxyyyyy")], "linear_constraints": ["x >= 0.5"]},
        {"groups": [list("xxxyyyyy")], "linear_constraints": ["x >= 0.5"]},
        {"min_return": 1e-3, **TRADING},
    ],
)
def test_limits_are_read_once_assets_are_dropped(measure, parameters):
    parameters = {"risk_measure": measure, "prior_estimator": FORGIVING, **parameters}
    assert assert_same_weights(parameters, FEW.assign(C=np.nan)).weights_[2] == 0


@pytest.mark.parametrize("limit", ["C >= 0.1", "A + C <= 0.01", "New >= 0.1"])
def test_a_limit_on_a_dropped_asset_is_left_out_with_a_warning(limit):
    parameters = {"groups": {"C": ["New"]}, "linear_constraints": [limit, "B <= 0.02"]}
    with pytest.warns(rb.RiskBudgetWarning, match="left out"):
        assert_same_weights({"prior_estimator": FORGIVING, **parameters}, FEW.assign(C=np.nan))


def test_a_mistyped_name_is_refused_beside_a_dropped_one():
    model = RiskBudgeting(prior_estimator=FORGIVING, linear_constraints=["C + Teck <= 0.1"])
    with pytest.raises(rb.InputError, match="Teck"):
        model.fit(FEW.assign(C=np.nan))


@pytest.mark.parametrize(
    ("parameters", "kind", "details"),
    [
        ({"max_weights": 0.01}, rb.InfeasibleError, {"conflict": ("at most 1% in each asset",)}),
        ({"min_weights": 0.1, "max_weights": 0.05}, rb.InputError, {}),
        (
            {"risk_measure": RiskMeasure.SEMI_VARIANCE, "min_acceptable_return": -0.2},
            rb.NoSolutionError,
            {"cause": "riskless"},
        ),
    ],
)
def test_a_failure_is_an_error_of_both_libraries_and_pickles(parameters, kind, details):
    with pytest.raises(OptimizationError) as caught:
        RiskBudgeting(**parameters).fit(FEW)
    # The class alone: once Dask is imported, an error's pickle holds its traceback too.
    assert b"_skfolio" not in pickle.dumps(type(caught.value))
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(error, kind)
        assert isinstance(error, OptimizationError)
        assert str(error) == str(caught.value)
        assert {name: getattr(error, name) for name in details} == details


def test_an_estimator_pickled_before_the_newer_parameters_still_fits():
    model = RiskBudgeting()
    for name in ("min_return", "min_acceptable_return", *BETAS):
        del vars(model)[name]
    model = pickle.loads(pickle.dumps(model))
    assert model.get_params() == RiskBudgeting().get_params()
    np.testing.assert_array_equal(model.fit(FEW).weights_, RiskBudgeting().fit(FEW).weights_)


@pytest.mark.parametrize(
    ("parameters", "returns", "message"),
    [
        ({"risk_budget": {"AMD": -1, "KO": 1}}, X, "^The values of risk_budget must not be neg"),
        ({"risk_budget": 0}, X, "^The values of risk_budget are all 0"),
        ({"risk_budget": np.inf}, X, "^risk_budget must be finite"),
        ({"min_weights": -1}, X, "^min_weights or max_weights gives AAPL .* riskbudget.solve"),
        ({"left_inequality": np.eye(20), "right_inequality": [1, 1]}, X, "^right_inequality must"),
        ({"left_inequality": np.eye(20), "right_inequality": np.nan}, X, "right_inequality must"),
        ({"risk_measure": RiskMeasure.CVAR}, (1 + X).cumprod(), "^X looks like prices"),
        ({"risk_measure": RiskMeasure.CVAR, "cvar_beta": 0.01}, X + 0.01, "give cvar_beta=0.99"),
    ],
)
def test_errors_name_the_optimisers_own_parameters(parameters, returns, message):
    with pytest.raises(rb.RiskBudgetError, match=message):
        RiskBudgeting(**parameters).fit(returns)
