import numpy as np
import pytest
from pytest import approx

import strategies as s
from backtest import Costs, InputError
from reports import plot_contamination
from scenario_gen import Paths, Tree
from strategies import contamination, with_views

WEIGHTS = [0, 0.1, 0.5, 1]
FEES = Costs(buy=0.002, sell=0.002)


def mixed(one, other, weight):
    probabilities = np.append((1 - weight) * one.probabilities, weight * other.probabilities)
    return Paths(np.concatenate([one.gains, other.gains]), probabilities, one.assets)


def assert_encloses(table, optima):
    assert (table["lower"] - 1e-7 <= optima).all()
    assert (table["upper"] + 1e-7 >= optima).all()
    assert table[["lower", "upper"]].iloc[[0, -1]].to_numpy().ravel() == approx(np.repeat(optima[::3], 2), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "periods"),
    [
        (s.LPM(goal=1.04), 3),
        (s.LPM(goal=1.04, policy="affine", order=2), 3),
        (s.LPM(goal=1.04, policy="affine", reaction_penalty=0.01), 3),
        (s.MinimumVariance(), 1),
        (s.MeanVariance(), 1),
        (s.ExpectedUtility(), 1),
        (s.Kataoka(), 1),
        (s.TrimmedRegion(region="ech"), 1),
        (s.TrimmedRegion(criterion="ce", alpha=0.2), 1),
    ],
)
@pytest.mark.parametrize("kind", ["crash", "views"])
def test_the_bounds_enclose_every_optimum(paths, model, periods, kind):
    usual = paths(30, periods)
    crash = Paths(np.tile([0.8, 1.02, 0.97], (1, periods, 1)), assets=usual.assets)
    stress = crash if kind == "crash" else with_views(usual, {"A": -0.03, "C": -0.02}, after=periods // 2)
    table = contamination(model, usual, stress.select("CAB"), costs=FEES, weights=WEIGHTS, exact=True).table
    optima = [model.solve(mixed(usual, stress, weight), costs=FEES).objective for weight in WEIGHTS]
    assert_encloses(table, optima)
    assert table["optimum"].tolist() == approx(optima, abs=1e-7)
    assert table.loc[0.5, "upper"] - table.loc[0.5, "lower"] > 1e-7


def test_the_whole_policy_meets_the_stress_and_stays_feasible_there(paths):
    usual, model = paths(30, 3), s.LPM(goal=1.04, policy="affine")
    crash = Paths([[[1.3, 1, 1], [0.5, 1, 1], [0.7, 1.2, 1]]], assets=usual.assets)
    bounds = contamination(model, usual, crash, weights=WEIGHTS)
    on_the_crash = bounds.plan.evaluate(crash)
    assert not on_the_crash.breached.any()
    assert bounds.table.loc[1, "plan"] == approx(on_the_crash.lpm)
    assert on_the_crash.lpm > model.solve(crash, bounds.plan.weights).objective + 0.01  # which has foresight


@pytest.mark.parametrize("model", [s.ProgressiveHedging(), s.AssetLiability(utility=s.Shortfall(goal=1.02))])
def test_an_added_stage_on_a_tree(tree, model):
    stress = with_views(tree, {"A": -0.05, "B": -0.04}, after=1)

    def branched(weight):
        shares = tree.probabilities
        parents, gains = np.append(tree.parents, tree.parents[5:]), np.vstack([tree.gains, stress.gains[5:]])
        return Tree(parents, [*shares[:5], *(1 - weight) * shares[5:], *weight * shares[5:]], gains, assets=tree.assets)

    exact = s.ProgressiveHedging(method="extensive") if isinstance(model, s.ProgressiveHedging) else model
    optima = [exact.solve(branched(weight), costs=FEES).objective for weight in WEIGHTS]
    assert_encloses(contamination(model, tree, stress, costs=FEES, weights=WEIGHTS).table, optima)


def test_a_stress_that_branches_at_the_root(tree):
    bounds = contamination(s.AssetLiability(), tree, with_views(tree, -0.03), weights=WEIGHTS, exact=True)
    assert len(bounds.plan.tree) == 2 * len(tree) - 1
    assert_encloses(bounds.table, bounds.table["optimum"].tolist())
    assert len(plot_contamination(bounds).axes[0].lines) == 2


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (s.MeanVarianceTree(), "feasible set"),
        (s.Telser(), "feasible set"),
        (s.MinimumVariance(min_return=0.01), "feasible set"),
        (s.MinimumVariance(covariance="shrunk"), "sample"),
        (s.TrimmedRegion(criterion="sharpe"), "not concave"),
        (s.Semivariance(), "not concave"),
        (s.ProgressiveHedging(utility=s.GrowthUtility()), "local"),
        (s.ProgressiveHedging(), "know the future"),
        (s.EqualWeight(), "solves scenarios"),
    ],
)
def test_other_models_are_refused_with_the_reason(paths, model, reason):
    with pytest.raises(InputError, match=reason):
        contamination(model, paths(5), paths(1))


def test_bad_arguments_are_refused(paths):
    with pytest.raises(InputError, match="same periods"):
        contamination(s.LPM(), paths(5, 2), paths(1, 3))
    with pytest.raises(InputError, match="weights"):
        contamination(s.LPM(), paths(5), paths(1), weights=[5])
    with pytest.raises(InputError, match="fractions"):
        with_views(paths(5), -2)
