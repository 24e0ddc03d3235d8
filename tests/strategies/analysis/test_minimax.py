from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import strategies as s
from backtest import Costs, InputError, run
from scenario_gen import Bootstrap, Historical, Paths
from strategies import Minimax, with_views
from tests.support import random_market

FEES = Costs(buy=0.002, sell=0.002)
ONE_PERIOD = [
    s.MinimumVariance(),
    s.MeanVariance(),
    s.ExpectedUtility(),
    s.TrimmedRegion(alpha=0.25),
    s.TrimmedRegion(criterion="ce", alpha=0.25),
]


def corners(lower, upper):
    """Fill the scenarios up in every order."""
    for order in map(list, permutations(range(len(lower)))):
        corner = lower.copy()
        corner[order] += np.diff(np.minimum((upper - lower)[order].cumsum(), 1 - lower.sum()), prepend=0)
        yield corner


@pytest.mark.parametrize("model", ONE_PERIOD)
def test_candidates_against_a_grid_of_portfolios(paths, model):
    first = paths(20).select("AB")
    candidates = [first, Paths(paths(15, seed=4).gains[..., 1::-1], assets="AB")]
    plan, sign = Minimax(model).solve(candidates, costs=FEES), -1 if model.maximises else 1

    def worst(weights):
        return max(sign * model.evaluate(weights, each, costs=FEES) for each in candidates)

    assert sign * plan.objective == approx(worst(plan.weights), abs=1e-7)
    assert sign * plan.objective <= min(worst([share, 1 - share]) for share in np.linspace(0, 1, 21)) + 1e-8
    optima = [sign * model.solve(each, costs=FEES).objective for each in candidates]
    assert max(optima) <= sign * plan.bounds().worst + 1e-8
    assert sign * plan.bounds().best == approx(min(optima), abs=1e-7)


@pytest.mark.parametrize("policy", ["open", "affine"])
def test_lpm_over_a_box_against_its_corners(paths, policy):
    scenarios, model = paths(4, 2, seed=2), s.LPM(goal=1.12, policy=policy, hold_cash=False)
    lower, upper = np.array([0.1, 0.05, 0.2, 0.1]), np.array([0.4, 0.3, 0.6, 0.35])
    plan = Minimax(model).solve(scenarios, costs=FEES, lower=lower, upper=upper)
    every = np.unique(np.round(list(corners(lower, upper)), 12), axis=0)
    optima = [model.solve(Paths(scenarios.gains, each, "ABC"), costs=FEES).objective for each in every]
    assert plan.objective == approx((every @ plan.policy.evaluate(scenarios).losses).max(), abs=1e-7)
    assert plan.objective == approx(model.solve(plan.worst_case, costs=FEES).objective, abs=1e-6)  # a saddle point
    assert plan.bounds() == (approx(plan.objective), approx(min(optima), abs=1e-7), True)
    assert max(optima) <= plan.objective + 1e-7


@pytest.mark.parametrize(("model", "periods"), [(s.MeanVariance(), 1), (s.ExpectedUtility(), 1), (s.LPM(goal=1.05), 2)])
def test_the_bounds_of_a_large_box_enclose_its_distributions(paths, model, periods):
    scenarios, rng = paths(10, periods), np.random.default_rng(0)
    plan = Minimax(model, doubt=2).solve(scenarios)
    worst, best, attained = plan.bounds()
    assert not attained
    assert model.solve(plan.worst_case).objective == approx(worst, abs=1e-6)
    for _ in range(6):
        corner = rng.permutation([0.2, 0.2, 0.2, 0.1, *[0.05] * 6])
        assert min(worst, best) < model.solve(Paths(scenarios.gains, corner)).objective < max(worst, best)


@pytest.mark.parametrize("model", [s.ProgressiveHedging(method="extensive"), s.AssetLiability(wealth=50)])
def test_on_a_tree(tree, model):
    plain = model.solve(tree, costs=FEES)
    assert Minimax(model, doubt=1).solve(tree, costs=FEES).objective == approx(plain.objective, abs=1e-6)
    plan = Minimax(model).solve([tree, with_views(tree, {"A": -0.05, "B": 0.01})], costs=FEES)
    assert plan.objective <= plain.objective + 1e-7 <= plan.bounds().best + 1e-6


def test_as_a_strategy_it_waits_for_its_longest_look_back():
    market, generators = random_market(40), [Historical(lookback=12), Bootstrap(paths=30, lookback="3y")]
    strategy = Minimax(s.LPM(horizon=2), candidates=generators)
    weights = run(strategy, market, on_failure="raise").weights
    assert weights.index[0] == market.prices.index[36]
    first = strategy.solve([market.scenarios(each, 2, date=weights.index[0]) for each in generators])
    assert weights.iloc[0].to_numpy() == approx(first.weights.to_numpy())


def test_refusals(paths):
    with pytest.raises(InputError, match="feasible set"):
        Minimax(s.MeanVarianceTree())
    with pytest.raises(InputError, match="loss by scenario"):
        Minimax(s.TrimmedRegion(region="ech")).solve(paths(5))
    with pytest.raises(InputError, match="No distribution"):
        Minimax().solve(paths(5), upper=0.1)
    with pytest.raises(InputError, match="candidates, or else"):
        Minimax().solve([paths(5)], upper=0.5)
