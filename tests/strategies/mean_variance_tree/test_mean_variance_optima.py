import json
from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from backtest import Costs, InfeasibleError, UnboundedError
from scenario_gen import LogTrendTree, Paths, Tree
from strategies import Amounts, Constraints, Group, MeanVarianceTree
from strategies.mean_variance_tree.search import Search
from strategies.mean_variance_tree.statement import Statement
from tests.support import random_market

COSTS, THIRDS = Costs(buy=0.002, sell=0.002), np.full(3, 1 / 3)


@pytest.fixture(scope="module")
def tree():
    generator = LogTrendTree(branching=(3, 2, 2), match_moments=False, sampling="random")
    return random_market(70, 3, seed=3).scenarios(generator, 3)


@pytest.fixture(scope="module")
def free(tree):
    return MeanVarianceTree().solve(tree, THIRDS, COSTS)


def wealth_moments(plan, stage, benchmark):
    """The mean and second moment of wealth less the benchmark's, node by node."""
    tree, mean, second = plan.tree, 0, 0
    for route in np.unique(tree.routes[:, : stage + 1], axis=0):
        node, held = route[-1], plan.holdings.loc[route[-2]].to_numpy() - benchmark * tree.gains[route[:-1]].prod(0)
        mean += tree.reach[node] * tree.gains[node] @ held
        second += tree.reach[node] * ((tree.gains[node] @ held) ** 2 + held @ tree.covariances[node] @ held)
    return mean, second


@pytest.mark.parametrize("number", range(4))
def test_known_optima(data, number):
    case = json.loads((data / "cases/optima.json").read_text())["mean_variance_tree"]["cases"][number]
    with np.load(data / "cases/tree.npz") as arrays:
        tree = Tree(*(arrays[name] for name in ("parents", "probabilities", "gains", "covariance")))
    limits = Constraints(lower=case["lower"], upper=case["upper"])
    model = MeanVarianceTree(risk_level=case["risk_level"], constraints=limits)
    plan = model.solve(tree, [0.1] * 10, Costs(buy=case["cost"], sell=case["cost"]))
    assert plan.objective == pytest.approx(case["objective"], rel=1e-4)
    assert plan.weights.tolist() == pytest.approx(case["weights"], abs=2e-4)
    assert np.ptp(plan.wealth_range) == pytest.approx(case["best_active_wealth"], rel=1e-5)


def test_a_one_period_tree_gives_the_single_period_answer():
    gains = 1 + np.random.default_rng(0).normal([0.005, 0.01, 0.02, 0.015], 0.05, (200, 4))
    mean, covariance, weights = gains.mean(axis=0), np.cov(gains.T, ddof=0), cp.Variable(4, nonneg=True)
    target = 0.6 * (mean.max() - mean.mean())
    markowitz = cp.Problem(
        cp.Minimize(cp.quad_form(weights - 0.25, covariance)), [sum(weights) == 1, mean @ (weights - 0.25) == target]
    )
    variance = markowitz.solve(cp.CLARABEL, tol_gap_abs=1e-12)
    plan = MeanVarianceTree(risk_level=0.6).solve(Paths(gains[:, None]))
    assert plan.weights.to_numpy() == pytest.approx(weights.value, abs=1e-5)
    assert (plan.active_variance, plan.objective) == pytest.approx((variance, variance + target**2), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "weights"), [({}, [1, 1, 1]), ({"discount": 0.5}, [0.5, 0.25, 0.125]), ({"risk": "final"}, [0, 0, 1])]
)
def test_the_plans_figures_match_a_recomputation(tree, free, options, weights):
    plan = MeanVarianceTree(**options).solve(tree, THIRDS, COSTS)
    means, seconds = np.transpose([wealth_moments(plan, stage, THIRDS) for stage in (1, 2, 3)])
    assert plan.objective == pytest.approx(weights @ seconds)
    assert plan.stages["active_wealth"].to_numpy() == pytest.approx(means)
    assert plan.expected_wealth == pytest.approx(wealth_moments(plan, 3, 0)[0])
    assert plan.expected_wealth == pytest.approx(np.mean(plan.wealth_range))
    assert not options or plan.objective < weights @ free.stages["second_moment"]


@pytest.mark.parametrize(
    ("options", "holdings", "costs"),
    [
        ({}, None, COSTS),
        ({"risk_level": 0.9}, THIRDS, Costs()),
        ({"risk_level": 0, "risk": "final"}, [0.9, 0.1, 0.03], Costs(buy=[0, 0.01, 0.02], sell=[0, 0.003, 0])),
        ({"risk_level": 0.999, "constraints": Constraints(lower=0.1, upper=0.5)}, THIRDS, COSTS),
        ({"constraints": Constraints(lower=-0.5, groups=[Group(["A0", "A1"], upper=0.7)])}, THIRDS, COSTS),
        ({"stage_targets": {1: 0.0012}, "amounts": Amounts(upper=0.7)}, THIRDS, COSTS),
    ],
)
def test_the_interior_point_method_matches_the_statement(tree, monkeypatch, options, holdings, costs):
    model = MeanVarianceTree(**options)
    with monkeypatch.context() as patch:
        patch.delattr(Statement, "_solve")
        quick = model.solve(tree, holdings, costs)
    monkeypatch.setattr(Search, "_quickly", lambda *_, **__: None)
    plain = model.solve(tree, holdings, costs)
    assert quick.wealth_range == pytest.approx(plain.wealth_range, abs=1e-7)
    assert quick.objective == pytest.approx(plain.objective, rel=1e-5)
    assert quick.weights.to_numpy() == pytest.approx(plain.weights.to_numpy(), abs=1e-4)


@pytest.mark.parametrize("limits", [{}, {"max_buy": 0.05}])
def test_the_numbering_of_the_nodes_changes_nothing(tree, limits):
    order = np.concatenate([[0], 1 + np.random.default_rng(0).permutation(len(tree) - 1)])
    parents = np.concatenate([[-1], np.argsort(order)[tree.parents[order[1:]]]])
    shuffled = Tree(parents, tree.probabilities[order], tree.gains[order], tree.covariances[order], tree.assets)
    plan, again = (MeanVarianceTree(**limits).solve(each, THIRDS, COSTS) for each in (tree, shuffled))
    assert again.holdings.to_numpy() == pytest.approx(plan.holdings.loc[order[again.holdings.index]], abs=1e-5)


@pytest.mark.parametrize("sizes", [1.0, np.arange(9.0)])
def test_the_variances_are_those_of_following_the_plan(sizes):
    """Each node's gains move up or down by its shock, so every outcome can be listed."""
    shock, start = np.array([0.1, -0.04]), np.array([0.5, 0.5])
    gains = np.random.default_rng(0).uniform(0.9, 1.2, (9, 2))
    covariances = np.multiply.outer(np.square(sizes), np.outer(shock, shock))
    tree = Tree([-1, 4, 0, 2, 0, 3, 4, 1, 6], [1, 0.2, 0.3, 1, 0.7, 1, 0.8, 1, 1], gains, covariances)
    plan, shocks = MeanVarianceTree().solve(tree, start, COSTS), np.outer(np.broadcast_to(sizes, 9), shock)
    outcomes = []
    for route, signs in product(tree.routes, product((-1, 1), repeat=3)):
        held, benchmark = start, start
        for parent, node, sign in zip(route[:-1], route[1:], signs, strict=True):
            gain = tree.gains[node] + sign * shocks[node]
            held, benchmark = (held + plan.trades.loc[parent].to_numpy()) * gain, benchmark * gain
        outcomes.append((held.sum(), (held - benchmark).sum()))
    variances = np.cov(np.transpose(outcomes), aweights=tree.reach[tree.leaves].repeat(8), ddof=0).diagonal()
    assert (plan.variance, plan.active_variance) == pytest.approx(variances)


def test_tiny_probabilities_cost_no_accuracy(tree):
    def holdings(probability):
        probabilities = np.concatenate([[1, probability, 0.5, 0.5 - probability], tree.probabilities[4:]])
        unlikely = Tree(tree.parents, probabilities, tree.gains, tree.covariances)
        return MeanVarianceTree().solve(unlikely, THIRDS, COSTS).holdings.to_numpy()

    assert holdings(1e-14) == pytest.approx(holdings(1e-7), abs=1e-5)
    assert holdings(0) == pytest.approx(holdings(1e-7), abs=1e-5)


def test_stage_targets_and_risks_bind(tree, free):
    wealth, risk = 1.3 * free.stages["active_wealth"][1], 0.5 * free.stages["second_moment"][1]
    eager = MeanVarianceTree(target=free.active_wealth, stage_targets={1: wealth}).solve(tree, THIRDS, COSTS)
    calm = MeanVarianceTree(target=free.active_wealth, stage_risks={1: risk}).solve(tree, THIRDS, COSTS)
    assert eager.stages["active_wealth"][1] == pytest.approx(wealth)
    assert calm.stages["second_moment"][1] == pytest.approx(risk, rel=1e-5)
    assert min(eager.objective, calm.objective) > free.objective
    both = MeanVarianceTree(risk_level=1, stage_targets={1: wealth / 3}, stage_risks={1: risk})
    assert both.solve(tree, THIRDS, COSTS).stages["second_moment"][1] == pytest.approx(risk + wealth**2 / 9, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "measure", "bound"),
    [
        ({"constraints": Constraints(upper=0.4)}, lambda held, trades, total: held / total, 0.4),
        ({"amounts": Amounts(upper=0.4)}, lambda held, trades, total: held, 0.4),
        ({"amounts": Amounts(lower=0.25)}, lambda held, trades, total: -held, -0.25),
        ({"max_buy": 0.05}, lambda held, trades, total: trades / total, 0.05),
        ({"max_sell": {"A0": 0.05, "A1": 0.05, "A2": 0.05}}, lambda held, trades, total: -trades / total, 0.05),
        ({"amounts": Amounts(buy=0.05)}, lambda held, trades, total: trades, 0.05),
        ({"amounts": Amounts(sell=0.05)}, lambda held, trades, total: -trades, 0.05),
    ],
)
def test_bounds_hold_at_every_decision(tree, options, measure, bound):
    plan = MeanVarianceTree(risk_level=0.9, **options).solve(tree, THIRDS, COSTS)
    held = plan.holdings.to_numpy()
    assert measure(held, plan.trades.to_numpy(), held.sum(axis=1, keepdims=True)).max() == pytest.approx(bound)


def test_bounds_on_trades_do_not_stop_the_first_purchase(tree):
    assert MeanVarianceTree(max_buy=0.01).solve(tree, costs=COSTS).weights.sum() == pytest.approx(1)


def test_the_fee_on_short_positions_lowers_the_greatest_wealth():
    model = MeanVarianceTree(risk_level=1, constraints=Constraints(lower=-0.5, upper=None))
    plan = model.solve(Paths([[[1.1, 1.0], [1.1, 1.0]]]), costs=Costs(short=0.02), periods_per_year=1)
    assert plan.wealth_range[1] == pytest.approx((1.15 - 0.01) ** 2)


def test_risk_level_one_takes_the_least_risky_of_the_richest_plans():
    tree = Tree([-1, 0], [1, 1], [[1, 1, 1], [1.02, 1.02, 1.0]], np.diag([0.01, 0.03, 0.01]))
    plan = MeanVarianceTree(risk_level=1).solve(tree)
    assert plan.weights.tolist() == pytest.approx([7 / 12, 5 / 12, 0], abs=1e-3)


def test_risk_level_zero_keeps_the_current_portfolio_exactly(tree):
    plan = MeanVarianceTree(risk_level=0, benchmark="current").solve(tree, [0.5, 0.2, 0.3], COSTS)
    assert plan.objective == 0
    assert not plan.trades.to_numpy().any()


@pytest.mark.parametrize(
    ("benchmark", "holdings", "expected"),
    [
        ("current", None, THIRDS),
        ("current", [0.1, 0.3, 0], [0.25, 0.75, 0]),
        ({"A2": 0.6, "A0": 0.4}, None, [0.4, 0, 0.6]),
    ],
)
def test_benchmarks(tree, benchmark, holdings, expected):
    plan = MeanVarianceTree(risk_level=0, benchmark=benchmark).solve(tree, holdings)
    assert plan.weights.to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(("holdings", "upper"), [(None, 1), ([1, 0, 0], 0.4)])
def test_the_least_risk_plan_sets_the_floor_when_the_benchmark_is_out_of_reach(tree, holdings, upper):
    costs, limits = Costs(buy=0.1, sell=0.1), Constraints(upper=upper)
    plan = MeanVarianceTree(constraints=limits).solve(tree, holdings, costs)
    least_risk = MeanVarianceTree(target=-1, constraints=limits).solve(tree, holdings, costs)
    assert plan.active_wealth < 0
    assert plan.wealth_range[0] == pytest.approx(least_risk.expected_wealth)
    assert "No plan reaches the benchmark" in plan.notes[0]


def test_offsetting_trades_are_netted_and_reported():
    """After a windfall, burning wealth in fees brings it back towards the benchmark's."""
    gains = [[1, 1], [2, 1], [1, 1], [1, 1], [1, 1]]
    tree = Tree([-1, 0, 0, 1, 2], [1, 0.5, 0.5, 1, 1], gains, 1e-4 * np.eye(2))
    model = MeanVarianceTree(target=0, stage_targets={1: 0.1})
    plan = model.solve(tree, [0.5, 0.5], Costs(buy=0.01, sell=0.01))
    burnt = -(plan.trades.loc[1].sum() + 0.01 * plan.trades.loc[1].abs().sum())
    assert burnt > 0.1
    assert plan.overlap == pytest.approx(0.5 * burnt / 0.02, rel=1e-6)
    assert plan.trades.loc[0].sum() == pytest.approx(-0.01 * plan.trades.loc[0].abs().sum())
    assert model.solve(tree, [0.5, 0.5]).overlap == 0


def test_the_frontier_matches_separate_solves(tree, free):
    frontier = MeanVarianceTree().frontier(tree, THIRDS, COSTS, points=5)
    table = frontier.table
    assert table["expected_wealth"].to_numpy() == pytest.approx(np.linspace(*free.wealth_range, 5))
    assert (np.diff(table["objective"], 2) > 0).all()
    assert frontier.weights.loc[0.5].to_numpy() == pytest.approx(free.weights.to_numpy(), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"target": 1}, InfeasibleError, "by at most"),
        ({"stage_targets": {1: 1}}, InfeasibleError, "with stage_targets"),
        ({"constraints": Constraints(upper=0.3)}, InfeasibleError, "sum to 0.9"),
        ({"amounts": Amounts(upper=0.3)}, InfeasibleError, "only by burning wealth"),
        ({"constraints": Constraints(lower=None, upper=None)}, UnboundedError, "give a target"),
    ],
)
def test_a_problem_without_an_answer_says_why(tree, options, error, message):
    with pytest.raises(error, match=message):
        MeanVarianceTree(**options).solve(tree, THIRDS, COSTS)
