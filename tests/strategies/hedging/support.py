"""Small trees, and a plain statement of what a policy on one is worth."""

import numpy as np

from backtest import Costs
from scenario_gen import Tree

FEE, CASH_GAIN = 0.004, 1.002
COSTS = Costs(buy=FEE, sell=FEE / 2)


def random_tree(branching=(6, 2), assets=3, seed=0):
    """With unequal probabilities, and means that leave an averse investor diversified."""
    rng = np.random.default_rng(seed)
    parents, probabilities, gains, front = [-1], [1.0], [np.ones(assets)], [0]
    for count in branching:
        first = len(parents)
        for parent in front:
            chances, shocks = rng.dirichlet(np.full(count, 4.0)), 0.08 * rng.standard_normal((count, assets))
            parents += [parent] * count
            probabilities += list(chances)
            gains += list(1 + rng.uniform(0.004, 0.014, assets) + shocks - chances @ shocks)
        front = range(first, len(parents))
    return Tree(parents, probabilities, gains, assets=[f"A{column}" for column in range(assets)])


def audit(plan, start):
    """Check the books at every node. Returns the plan's value, and its turnover by node."""
    tree, value, turnover = plan.tree, 0.0, {}
    for node, parent in enumerate(tree.parents):
        held, cash = np.asarray(start, dtype=float), 1 - np.sum(start)
        if node:
            held, cash = plan.holdings.loc[parent].to_numpy() * tree.gains[node], plan.cash[parent] * CASH_GAIN
            wealth = held.sum() + cash
            assert abs(wealth - plan.wealth[node]) < 1e-12
            value += tree.reach[node] * plan.utility(wealth if plan.utility.concave else wealth / plan.wealth[parent])
        if node in plan.cash:
            trades = plan.holdings.loc[node].to_numpy() - held
            paid = trades.sum() + np.maximum(COSTS.buy * trades, -COSTS.sell * trades).sum()
            assert abs(cash - paid - plan.cash[node]) < 1e-12
            turnover[node] = np.abs(trades).sum() / plan.wealth[node]
    assert plan.holdings.min(axis=None) >= 0
    assert plan.cash.min() >= 0
    return value, turnover
