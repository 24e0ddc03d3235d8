import cvxpy as cp
import numpy as np
import pytest

from backtest import InputError
from strategies import GrowthUtility, PowerUtility

WEALTH = np.array([0.5, 1.0, 1.7])


@pytest.mark.parametrize(("aversion", "at_four"), [(0, 3), (0.5, 2), (1, np.log(4)), (1 + 1e-12, np.log(4)), (2, 0.75)])
def test_power_utility_has_its_textbook_values(aversion, at_four):
    assert PowerUtility(aversion)([1, 4]) == pytest.approx([0, at_four])


def test_ruin_is_worth_minus_infinity():
    assert PowerUtility(3)([0, -1]).tolist() == [-np.inf, -np.inf]
    assert PowerUtility(0.5)([0, -1]).tolist() == [-2, -np.inf]


@pytest.mark.parametrize("aversion", [0, 0.37, 1, 2.718, 12])
def test_the_expression_is_concave_and_solves_to_the_same_values(aversion):
    utility, wealth = PowerUtility(aversion), cp.Variable(2)
    problem = cp.Problem(cp.Maximize(cp.sum(utility.expression(wealth))), [wealth <= [0.9, 1.2]])
    assert problem.solve(solver="CLARABEL") == pytest.approx(utility([0.9, 1.2]).sum(), abs=1e-6)


def test_the_papers_three_utilities():
    assert GrowthUtility.paper(1)(WEALTH) == pytest.approx(np.log(WEALTH + 0.01))
    assert GrowthUtility.paper(2)(WEALTH) == pytest.approx(-0.1 / WEALTH**4)
    assert GrowthUtility.paper(3)(WEALTH) == pytest.approx(-100 / WEALTH**3)


@pytest.mark.parametrize("utility", [*map(PowerUtility, [0, 1, 5]), *map(GrowthUtility.paper, [1, 2, 3])])
def test_derivatives_match_differences(utility):
    below, at, above = (utility(WEALTH + shift) for shift in (-1e-4, 0, 1e-4))
    slope, curvature = utility.derivatives(WEALTH)
    assert slope == pytest.approx((above - below) / 2e-4, rel=1e-5)
    assert curvature == pytest.approx((above - 2 * at + below) / 1e-8, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    "build", [lambda: PowerUtility(-1), lambda: GrowthUtility(scale=0), lambda: GrowthUtility.paper(4)]
)
def test_bad_options_are_refused(build):
    with pytest.raises(InputError, match="must be"):
        build()
