"""What a plan promises, whenever the iteration stops and whatever the limits."""

import numpy as np
import pytest

from backtest import Costs, InfeasibleError, InputError, run
from scenario_gen import Paths, Tree
from strategies import Constraints, Group, GrowthUtility, PowerUtility, ProgressiveHedging
from tests.strategies.hedging.support import CASH_GAIN, COSTS, audit, random_tree
from tests.support import random_market

TREE, SMALL_TREE, START = random_tree((6, 2, 2)), random_tree((5, 2)), [0.45, 0.25, 0.2]


def solve(tree=TREE, start=START, **options):
    return ProgressiveHedging(**options).solve(tree, start, COSTS, CASH_GAIN)


@pytest.fixture(scope="module")
def best():
    return solve(method="extensive")


@pytest.fixture(scope="module")
def unlimited():
    return solve(SMALL_TREE)


@pytest.mark.parametrize("method", ["exact", "adp"])
@pytest.mark.parametrize("iterations", [1, 2, 7])
def test_an_early_stop_is_feasible_truly_valued_bounded_and_noted(best, method, iterations):
    plan = solve(method=method, max_iterations=iterations)
    assert audit(plan, START)[0] == pytest.approx(plan.objective, abs=1e-12)
    assert plan.objective < best.objective < plan.bound
    assert not plan.converged
    assert f"did not converge in {iterations} iterations" in plan.notes[0]
    assert plan.history.expected_wealth.shape == (iterations, 4)
    assert plan.history.final_wealth.shape == (iterations, 24)


@pytest.mark.parametrize("options", [{}, {"max_iterations": 4}, {"method": "adp"}, {"penalty": 0.2}])
def test_weighted_multipliers_sum_to_zero_at_every_node(options):
    multipliers = solve(**options).multipliers
    sums = np.zeros((len(TREE), 4))
    np.add.at(sums, TREE.routes[:, :-1], TREE.reach[TREE.leaves, None, None] * multipliers)
    assert np.abs(multipliers).max() > 0.01
    assert np.abs(sums).max() < 1e-12


def test_it_stops_once_the_residual_is_below_the_tolerance():
    plan = solve(tolerance=1e-3)
    residuals = plan.history.residuals
    assert residuals["residual"].iloc[-1] < 1e-3 <= residuals["residual"].iloc[:-1].min()
    assert (residuals["residual"] >= residuals[["disagreement", "movement"]].max(axis=1)).all()
    assert plan.history.final_wealth.iloc[-1].to_numpy() == pytest.approx(plan.scenario_wealth[3], abs=1e-3)
    assert not plan.notes


def test_the_tuned_penalty_beats_fixed_ones(best):
    tuned = solve()
    assert tuned.objective == pytest.approx(best.objective, abs=1e-5)
    assert not any(solve(penalty=each, max_iterations=tuned.iterations).converged for each in (0.01, 0.1, 1))


@pytest.mark.parametrize(
    "options",
    [{"penalty": 1000}, {"method": "adp", "penalty": 100}, {"utility": GrowthUtility(scale=1e-3), "penalty": 1}],
)
def test_standing_still_under_a_stiff_penalty_is_not_convergence(options):
    plan = solve(max_iterations=8, **options)
    assert plan.history.residuals["residual"].iloc[-1] < 5e-4
    assert not plan.converged
    assert "stiff penalty" in plan.notes[0]


def test_a_remote_crash_does_not_stop_adp_at_its_first_guess():
    gains = [[1], [0.01], [1.2], [0.95], [1], [1.01], [1.01]]
    tree = Tree([-1, 0, 0, 0, 1, 2, 3], [1, 1e-9, 0.6, 0.4 - 1e-9, 1, 1, 1], gains)
    best, plan = (
        ProgressiveHedging(utility=PowerUtility(30), method=method, max_iterations=60).solve(tree)
        for method in ("extensive", "adp")
    )
    assert plan.objective == pytest.approx(best.objective, abs=2e-3)


def test_an_unconverged_decision_is_an_event_of_the_backtest():
    result = run(ProgressiveHedging(max_iterations=2), random_market(rows=64, assets=2))
    assert result.events["message"].str.contains("did not converge in 2").sum() == len(result.weights)


@pytest.mark.parametrize(
    "constraints",
    [
        Constraints(lower=0.1, upper=0.45),
        Constraints(groups=[Group(["A0", "A2"], lower=0.2, upper=0.4)]),
        Constraints(turnover=0.1),
        Constraints(turnover=0),
        Constraints(lower=1 / 3, upper=1 / 3),
        Constraints(upper={"A1": 0}, turnover=0.6),
    ],
)
def test_limits_hold_at_every_node(unlimited, constraints):
    tree, group = SMALL_TREE, constraints.groups
    best = solve(tree, constraints=constraints, method="extensive")
    assert best.objective < unlimited.objective - 1e-5
    for options, accuracy in [({}, 1e-5), ({"max_iterations": 2}, 1), ({"method": "adp", "max_iterations": 60}, 2e-3)]:
        plan = solve(tree, constraints=constraints, **options)
        turnover, policy = audit(plan, START)[1], plan.policy
        assert best.objective - accuracy < plan.objective < best.objective + 1e-7 < plan.bound + 2e-7
        assert policy.min(axis=None) >= constraints.lower - 1e-8
        if isinstance(constraints.upper, dict):
            assert policy["A1"].max() <= 1e-8
        else:
            assert policy.max(axis=None) <= constraints.upper + 1e-8
        assert not group or (policy["A0"] + policy["A2"]).between(0.2 - 1e-8, 0.4 + 1e-8).all()
        assert constraints.turnover is None or max(turnover.values()) <= constraints.turnover + 1e-8


@pytest.mark.parametrize("method", ["exact", "adp", "extensive"])
def test_impossible_limits_are_refused(method):
    with pytest.raises(InfeasibleError):
        solve(method=method, constraints=Constraints(upper=0.2, turnover=0.05))


@pytest.mark.parametrize("method", ["exact", "adp", "extensive"])
def test_a_debt_is_paid_off_if_the_fees_leave_enough_and_else_refused(method):
    model, tree = ProgressiveHedging(method=method, max_iterations=5), Tree([-1, 0], [1, 1], [[1], [0.1]])
    assert model.solve(tree, [1.9], Costs(sell=0.5)).wealth[1] <= 1.9 * 0.5 - 0.9 + 1e-12
    with pytest.raises(InfeasibleError, match="do not pay off"):
        model.solve(tree, [1.9], Costs(sell=0.6))


def test_it_never_sells_short(best):
    assert solve(constraints=Constraints(lower=None, upper=None)).objective == pytest.approx(best.objective, abs=1e-5)


def test_workers_do_not_change_the_answer_on_a_tree_of_several_bundles():
    tree = random_tree((8, 6) + (1,) * 18, assets=5)
    one, two = (solve(tree, None, jobs=jobs, max_iterations=3) for jobs in (1, 2))
    assert one.holdings.equals(two.holdings)
    assert np.array_equal(one.multipliers, two.multipliers)


def test_paths_are_clustered_into_a_tree_rather_than_seen_in_advance():
    paths = Paths(np.random.default_rng(0).lognormal(0.005, 0.05, (200, 2, 2)))
    assert len(ProgressiveHedging().solve(paths).holdings) == 1 + 8


def test_sharpe_ratios_by_scenario(best):
    wealth = best.wealth[TREE.routes[4]].to_numpy()
    excess = wealth[1:] / wealth[:-1] - CASH_GAIN
    assert best.sharpe_ratios[5] == pytest.approx(excess.mean() / excess.std(ddof=1) * 12**0.5)
    assert best.policy.loc[0].to_numpy() == pytest.approx(best.weights)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"utility": 3}, "PowerUtility"),
        ({"utility": PowerUtility}, "PowerUtility"),
        ({"tolerance": 0}, "tolerance"),
        ({"penalty": -1}, "penalty"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"step_size": 0.1}, "step_size"),
        ({"jobs": 0}, "jobs"),
        ({"method": "adp", "step_size": lambda n: n}, r"step_size\(2\)"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(**options)
