"""Estimates of the mean, undefined ratios, unbounded problems and short sales."""

from dataclasses import replace

import numpy as np
import pytest

from backtest import InfeasibleError, InputError, UnboundedError, run
from scenario_gen import Historical, Paths
from strategies import Constraints, Group, TrimmedRegion
from tests.support import random_market

FREE = Constraints(lower=None, upper=None)
SHARPE = TrimmedRegion(criterion="sharpe", alpha=0.2)
GROSS = replace(SHARPE, exposure="gross", constraints=FREE)


def paths_of(returns):
    return Paths(1 + np.array(returns)[:, None, :])


def sample(rows=40):
    """Four assets that move together, of which the last two earn so little that they are worth selling short."""
    rng = np.random.default_rng(0)
    noise = 0.04 * rng.standard_normal((rows, 1)) + 0.03 * rng.standard_normal((rows, 4))
    return np.array([0.014, 0.012, 0.005, 0.004]) + noise - noise.mean(axis=0)


def test_the_median_replaces_each_assets_mean():
    plan = TrimmedRegion(criterion="ce", mean="median", risk_aversion=0).solve(paths_of(sample()))
    assert plan.objective == plan.mean == pytest.approx(np.median(sample(), axis=0).max())


def test_the_shrunk_mean_is_jorions():
    from sklearn.covariance import ledoit_wolf

    means, precision = sample().mean(axis=0), np.linalg.inv(ledoit_wolf(sample())[0])
    apart = means - precision.sum(axis=0) @ means / precision.sum()
    shrunk = means - 6 / (6 + 40 * apart @ precision @ apart) * apart
    plan = TrimmedRegion(criterion="ce", mean="shrunk", risk_aversion=0).solve(paths_of(sample()))
    assert plan.mean == pytest.approx(shrunk.max())


def test_with_no_mean_above_cash_the_least_risk_is_taken_and_recorded():
    market, past = random_market(rows=28, cash_rate=0.9), Historical(lookback=24)
    result = run(TrimmedRegion(criterion="sharpe", scenarios=past), market)
    assert result.weights.equals(run(TrimmedRegion(scenarios=past), market).weights)
    assert result.events["message"].str.contains("exceeds the cash rate").sum() == len(result.weights) == 3


@pytest.mark.parametrize("region", ["zonoid", "ech"])
@pytest.mark.parametrize(("returns", "risk"), [([[0.05, -0.01], [-0.01, 0.05]], -0.02), ([[0, -0.1], [0, 0.09]], 0)])
def test_a_risk_of_zero_or_less_gives_the_least_risk(region, returns, risk):
    plan = replace(SHARPE, region=region).solve(paths_of(returns))
    assert plan.risk == pytest.approx(risk, abs=1e-12)
    assert plan.objective == np.inf if risk else np.isnan(plan.objective)
    assert "the least risk is taken" in plan.notes[0]


def test_a_gain_at_exactly_no_risk_has_an_infinite_ratio():
    plan = SHARPE.solve(paths_of([[0, -0.1], [0.02, 0.2]]))
    assert (plan.weights.tolist(), plan.objective) == ([1, 0], np.inf)


@pytest.mark.parametrize("criterion", ["risk", "sharpe", "ce"])
@pytest.mark.parametrize("region", ["zonoid", "ech"])
def test_more_assets_than_rows_need_bounds(criterion, region):
    model, paths = TrimmedRegion(criterion=criterion, region=region), paths_of(sample(rows=3))
    assert model.solve(paths).weights.sum() == pytest.approx(1)
    with pytest.raises(UnboundedError, match="Bound the weights"):
        replace(model, constraints=FREE).solve(paths)


def test_a_ratio_that_is_only_approached_is_unbounded():
    with pytest.raises(UnboundedError, match="Sharpe ratio keeps rising"):
        replace(SHARPE, constraints=FREE).solve(paths_of(sample()), cash_gain=1.02)


def test_an_asset_that_equals_cash_leaves_the_ratio_alone():
    model = replace(SHARPE, constraints=FREE)
    with_cash = model.solve(paths_of(np.column_stack([sample(), np.zeros(40)])))
    assert with_cash.objective == pytest.approx(model.solve(paths_of(sample())).objective)


@pytest.mark.parametrize("criterion", ["risk", "sharpe"])
def test_constraints_that_clash_are_infeasible(criterion):
    clash = Constraints(groups=[Group([0, 1], lower=0.7), Group([2, 3], lower=0.7)])
    with pytest.raises(InfeasibleError):
        TrimmedRegion(criterion=criterion, region="ech", constraints=clash).solve(paths_of(sample()))


def test_gross_exposure_rescales_the_net_optimum():
    net, gross = (replace(GROSS, exposure=each).solve(paths_of(sample())) for each in ("net", "gross"))
    assert net.weights.min() < 0
    assert gross.weights.tolist() == pytest.approx((net.weights / net.weights.abs().sum()).tolist())
    assert gross.objective == pytest.approx(net.objective)


def test_the_ladder_moves_on_when_a_store_runs_out():
    paths = paths_of(sample())
    plan = replace(GROSS, stores={2: 0.5, 3: 0.02}).solve(paths)
    first = GROSS.solve(paths).weights
    second = replace(GROSS, constraints=Constraints(lower=[-99, -99, -99, 0], upper=None)).solve(paths).weights
    amount = 0.02 / -first[3]
    assert plan.ladder.to_numpy() == pytest.approx(np.array([amount * first, (1 - amount) * second]))
    assert plan.weights.tolist() == pytest.approx(plan.ladder.sum().tolist())


def test_empty_stores_give_the_long_only_optimum():
    paths = paths_of(sample())
    assert replace(GROSS, stores=0).solve(paths).objective == pytest.approx(SHARPE.solve(paths).objective)


def test_stores_are_money_in_a_backtest():
    market, model = random_market(rows=26), replace(GROSS, stores=3, scenarios=Historical(lookback=24))
    assert run(model, market, capital=1000).trades.iloc[0].min() == pytest.approx(-3)


def test_rescaled_weights_still_meet_the_constraints():
    held, limits = np.full(4, 0.25), replace(FREE, turnover=0.2, groups=[Group([0, 1], lower=0.55)])
    plan = replace(GROSS, constraints=limits).solve(paths_of(sample()), held)
    assert (plan.weights - held).abs().sum() == pytest.approx(0.2)
    assert plan.weights[[0, 1]].sum() > 0.55 - 1e-7
    assert "broke a constraint" in plan.notes[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"criterion": "sharp"}, "Did you mean 'sharpe'"),
        ({"region": "zonid"}, "Did you mean 'zonoid'"),
        ({"alpha": 5}, "at most 1"),
        ({"region": [0.2, 0.8]}, "worst first"),
        ({"region": [0.8, 0.2], "alpha": 0.1}, "Leave it out"),
        ({"exposure": "gross"}, "lower=None"),
        ({"stores": 1}, "exposure="),
        ({"stores": -1, "exposure": "gross", "constraints": FREE}, "at least 0"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        TrimmedRegion(**options)
