from itertools import product

import numpy as np
import pytest

from backtest import Costs, InputError
from scenario_gen import BlackDermanToy, Bond, CashFlowTree, Paths, Tree
from strategies import (
    AssetLiability,
    Constraints,
    EqualWeight,
    LiabilityFactors,
    PowerUtility,
    Shortfall,
    liability_bounds,
)

LOADINGS = np.array([[1, 0, 0], [0.8, 0, 1], [0.8, 1, 1]])
FACTORS = LiabilityFactors(LOADINGS, means=[10, 6, 5], lowest=[10, 0, 1], highest=[10, 16, 13])
# Distributions of the second and third factor with those means and ranges, as {value: chance}.
EXTREME = ({0: 10 / 16, 16: 6 / 16}, {1: 2 / 3, 13: 1 / 3})
BETWEEN = [
    ({0: 0.25, 4: 0.5, 16: 0.25}, {1: 0.25, 3: 0.5, 13: 0.25}),
    ({2: 0.5, 10: 0.5}, {4: 0.75, 8: 0.25}),
]
CERTAIN = ({6: 1}, {5: 1})
MOVES = np.array([[1.25, 1.07], [0.92, 1.05]])
PATHS = Paths(list(product(MOVES, repeat=3)))
TERMS = {"costs": Costs(buy=0.01, sell=0.02), "cash_gain": 1.03, "periods_per_year": 1}
MODELS = [
    AssetLiability(wealth=60, spread=0.04, utility=Shortfall(goal=25)),
    AssetLiability(wealth=60, spread=0.04, constraints=Constraints(upper=0.7)),
    AssetLiability(wealth=80, utility=PowerUtility(3)),
]


def fan_with(second, third):
    cases = list(product(range(len(PATHS)), second, third))
    paths = Paths([PATHS.gains[s] for s, _, _ in cases], [second[a] * third[b] / len(PATHS) for _, a, b in cases])
    return CashFlowTree.fan(paths, liabilities=[LOADINGS @ [10, a, b] for _, a, b in cases])


def tree_with(second, third):
    """The third factor shows itself after two periods, and the second after three."""
    nodes, front = [(-1, 1, [1, 1], 0)], [(0, np.array([10, 0, 0]))]
    for period, (factor, values) in enumerate([(0, {10: 1}), (2, third), (1, second)]):
        parents, front = front, []
        for (parent, known), move, value in product(parents, MOVES, values):
            now = np.where(np.arange(3) == factor, value, known)
            front.append((len(nodes), now))
            nodes.append((parent, values[value] / 2, move, LOADINGS[period] @ now))
    *shape, due = zip(*nodes, strict=True)
    return CashFlowTree(Tree(*shape), liabilities=due)


@pytest.mark.parametrize("build", [fan_with, tree_with])
@pytest.mark.parametrize("model", MODELS)
def test_the_bounds_enclose_brute_force_and_are_attained(model, build):
    market = build(*CERTAIN)
    bounds = liability_bounds(model, FACTORS, Tree(market.parents, market.probabilities, market.gains), **TERMS)
    assert bounds.lower == pytest.approx(model.solve(build(*EXTREME), **TERMS).objective, abs=1e-6)
    assert bounds.upper == pytest.approx(model.solve(market, **TERMS).objective, abs=1e-6)
    for distributions in BETWEEN:
        assert bounds.lower < model.solve(build(*distributions), **TERMS).objective < bounds.upper


def test_a_bond_portfolio_keeps_its_rates_and_coupons_at_every_corner():
    lattice = BlackDermanToy([0.10, 0.11, 0.12], 0.2)
    fan = lattice.fan({"3y": Bond(maturity=3, coupon=0.1)}, lattice.paths(), horizon=3)
    options = {"wealth": 60, "utility": Shortfall(penalty=1, reward=1, goal=0)}
    bounds = liability_bounds(AssetLiability(**options), FACTORS, fan)
    at_means = AssetLiability(liabilities=LOADINGS @ FACTORS.means, **options).solve(fan)
    assert len(bounds.cautious_plan.final_wealth) == 4 * 2**2
    assert bounds.lower == pytest.approx(at_means.objective) == bounds.upper  # The value is linear here.


def test_what_the_bounds_cannot_serve_is_refused():
    many = LiabilityFactors(np.ones((1, 40)), means=[1] * 40, lowest=[0] * 40, highest=[2] * 40)
    for model, factors, message in [
        (AssetLiability(), many, r"2\^40 corners, and most_corners is 256"),
        (EqualWeight(), FACTORS, "EqualWeight pays no liabilities"),
        (AssetLiability(deposits=1, constraints=Constraints(turnover=0.2)), FACTORS, "concave"),
    ]:
        with pytest.raises(InputError, match=message):
            liability_bounds(model, factors, fan_with(*CERTAIN))
    with pytest.raises(InputError, match=r"means\[0\] lies outside"):
        LiabilityFactors([[1]], means=[3], lowest=[0], highest=[2])
    with pytest.raises(InputError, match="period 1 can fall to -1"):
        LiabilityFactors([[1]], means=[0], lowest=[-1], highest=[2])
