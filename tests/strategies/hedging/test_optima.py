"""Each method against known answers, and against one another."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize

from backtest import Costs, run
from scenario_gen import Tree
from strategies import Constraints, Group, GrowthUtility, PowerUtility, ProgressiveHedging
from tests.strategies.hedging.support import CASH_GAIN, COSTS, audit, random_tree

ACCURACY = {"extensive": 1e-6, "exact": 1e-4, "adp": 2e-3}


@pytest.mark.parametrize("method", ACCURACY)
@pytest.mark.parametrize("number", range(3))
def test_the_known_optima(data, number, method):
    case = json.loads((data / "cases/optima.json").read_text())["progressive_hedging"]["cases"][number]
    with np.load(data / "cases/tree.npz") as arrays:
        tree = Tree(arrays["parents"], arrays["probabilities"], arrays["gains"])
    model = ProgressiveHedging(utility=PowerUtility(case["aversion"]), method=method)
    plan = model.solve(tree, np.full(10, 0.1), Costs(buy=case["cost"], sell=case["cost"]), 1.002)
    assert plan.converged
    assert plan.objective == pytest.approx(case["objective"], abs=ACCURACY[method])
    assert plan.weights.to_numpy() == pytest.approx(case["weights"], abs=0.01)
    assert case["objective"] - 1e-7 <= plan.bound <= case["objective"] + ACCURACY[method]


@pytest.mark.parametrize("method", ACCURACY)
def test_kellys_bet(method):
    """A stake gains or loses half, with chances 0.6 and 0.4: the logarithm stakes 0.6 / 0.5 - 0.4 / 0.5."""
    tree = Tree([-1, 0, 0], [1, 0.6, 0.4], [[1], [1.5], [0.5]])
    plan = ProgressiveHedging(utility=PowerUtility(1), method=method).solve(tree)
    assert plan.weights[0] == pytest.approx(0.4, abs=0.03 if method == "adp" else 0.002)
    assert plan.objective == pytest.approx(0.6 * np.log(1.2) + 0.4 * np.log(0.8), abs=ACCURACY[method])


@pytest.mark.parametrize(
    ("branching", "aversion", "start"),
    [
        ((7,), 0, [0, 0, 0]),
        ((1, 1, 1), 3, [0.2, 0.3, 0.1]),
        ((5, 1, 2, 1, 2), 0.5, [0.5, 0.5, 0.03]),
        ((6, 3), 40, [0.7, -0.1, 0.2]),
    ],
)
def test_exact_meets_the_extensive_form_at_any_depth_and_from_any_start(branching, aversion, start):
    arguments = random_tree(branching), start, COSTS, CASH_GAIN
    best = ProgressiveHedging(utility=PowerUtility(aversion), method="extensive").solve(*arguments)
    plan = ProgressiveHedging(utility=PowerUtility(aversion), tolerance=1e-5).solve(*arguments)
    assert plan.converged
    assert plan.objective == pytest.approx(best.objective, abs=1e-6)
    assert plan.gap < 1e-5
    assert audit(plan, start)[0] == pytest.approx(plan.objective, abs=1e-12)


def test_a_ragged_tree_in_any_order_with_an_impossible_branch():
    parents, probabilities = [-1, 4, 4, 0, 0, 3, 0, 6, 6, 6], [1, 0.3, 0.7, 0, 0.45, 1, 0.55, 0.2, 0.5, 0.3]
    tree = Tree(parents, probabilities, np.random.default_rng(1).uniform(0.85, 1.2, (10, 2)))
    best, plan = (ProgressiveHedging(method=m).solve(tree, None, COSTS, CASH_GAIN) for m in ("extensive", "exact"))
    assert plan.converged
    assert audit(plan, [0, 0])[0] == pytest.approx(best.objective, abs=1e-5)


@pytest.mark.parametrize(
    "constraints", [Constraints(lower=0.9), Constraints(groups=[Group([0], lower=0.9)]), Constraints(turnover=0.05)]
)
def test_a_very_averse_investor_whom_the_limits_keep_in_a_falling_market(constraints):
    """The best plan holds as little as it may: 90% twice, or 95% and then 5% of wealth less."""
    tree = Tree([-1, 0, 0, 1, 2], [1, 0.5, 0.5, 1, 1], [[1], [0.9], [0.7], [0.6], [0.7]])
    plan = ProgressiveHedging(utility=PowerUtility(30), constraints=constraints, max_iterations=100).solve(tree, [1])
    least = 0.95 if constraints.turnover else 0.9
    first = 1 - least + least * np.array([0.9, 0.7])
    then = least * np.array([0.9, 0.7]) / first - 0.05 if constraints.turnover else 0.9
    second = first * (1 - then + then * np.array([0.6, 0.7]))
    assert plan.converged
    assert plan.objective == pytest.approx(((first**-29 + second**-29 - 2) / -29).mean(), rel=1e-3)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_papers_utilities_match_a_general_nonlinear_solver(number):
    tree, utility, start = random_tree((3, 3), assets=2, seed=3), GrowthUtility.paper(number), np.array([0.5, 0.3])

    def books(trades):
        """The value, and every holding and cash balance, which must not be negative."""
        bought, sold = trades.reshape(2, 4, 2)
        state, value = {}, 0.0
        for node, parent in enumerate(tree.parents):
            held, cash = (state[parent][0] * tree.gains[node], state[parent][1] * CASH_GAIN) if node else (start, 0.2)
            wealth = held.sum() + cash
            value += tree.reach[node] * utility(wealth / state[parent][2]) if node else 0
            if node < 4:
                cash += (1 - COSTS.sell) * sold[node].sum() - (1 + COSTS.buy) * bought[node].sum()
                state[node] = held + bought[node] - sold[node], cash, wealth
        return value / utility.scale, np.concatenate([[*held, cash] for held, cash, _ in state.values()])

    general = minimize(
        lambda trades: -books(trades)[0],
        np.zeros(16),
        method="SLSQP",
        bounds=[(0, 2)] * 16,
        constraints={"type": "ineq", "fun": lambda trades: books(trades)[1]},
        options={"ftol": 1e-12, "maxiter": 300},
    )
    assert general.success
    for method, accuracy in {"extensive": 1e-7, "exact": 1e-6, "adp": 2e-4}.items():
        plan = ProgressiveHedging(utility=utility, method=method).solve(tree, start, COSTS, CASH_GAIN)
        assert audit(plan, start)[0] == pytest.approx(plan.objective)
        assert plan.objective / utility.scale == pytest.approx(-general.fun, abs=accuracy)
        assert plan.bound is None
        assert plan.gap is None


def test_the_defaults_converge_on_every_date_of_ten_years(demo):
    demo, plans = demo.select(demo.assets[::2]), []

    def strategy(step):
        plans.append(ProgressiveHedging().plan(step))
        return plans[-1].weights

    run(strategy, demo, start=demo.prices.index[-121], costs=Costs(buy=0.002, sell=0.002), on_failure="raise")
    assert len(plans) == 120
    assert all(plan.converged for plan in plans)
    assert max(plan.gap for plan in plans) < 1e-4
    assert (plans[0].tree.parents == 0).sum() == 2 * len(demo.assets)
    assert plans[0].tree.covariances is None
    assert plans[0].tree.quality()["covariance_error"].iloc[0] < 1e-9
