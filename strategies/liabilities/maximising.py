"""Maximising the expected utility of final wealth."""

import cvxpy as cp
import numpy as np

from scenario_gen.arrays import Array
from scenario_gen.errors import InfeasibleError, SolveError, UnboundedError
from strategies.liabilities.shortfall import Shortfall
from strategies.solving import CLARABEL, HIGHS, solve_with
from strategies.utility import PowerUtility

_LINEAR = (*CLARABEL[:1], *HIGHS)
_MOST_ROUNDS = 60


def least_shortfall(utility: Shortfall, surplus: cp.Expression, chances: Array, constraints: list) -> None:
    """A linear programme. The solution is left in the variables."""
    shortfall = cp.Variable(len(chances), nonneg=True)
    share = utility.reward / utility.penalty
    objective = chances @ (share * surplus - (1 - share) * shortfall)
    solve_with(cp.Problem(cp.Maximize(objective), [*constraints, shortfall >= -surplus]), _LINEAR)


def greatest_utility(utility: PowerUtility, wealth: cp.Expression, chances: Array, constraints: list) -> None:
    """One conic programme; or Newton's method where the cones defeat the solver, as on large trees they can."""
    try:
        solve_with(cp.Problem(cp.Maximize(chances @ utility.expression(wealth)), constraints), CLARABEL[:1])
    except (InfeasibleError, UnboundedError):
        raise
    except SolveError:
        _newton(utility, wealth, chances, constraints)


def _newton(utility: PowerUtility, wealth: cp.Expression, chances: Array, constraints: list) -> None:
    """From the policy with the best worst case, climb by quadratic programmes until they promise no more."""
    if solve_with(cp.Problem(cp.Maximize(cp.min(wealth)), constraints), _LINEAR) <= 1e-9:
        raise InfeasibleError("Infeasible: no policy ends with some wealth in every scenario. Use a Shortfall.")
    reached = np.asarray(wealth.value)
    for _ in range(_MOST_ROUNDS):
        slope, curvature = utility.derivatives(reached)
        change, weights = wealth - reached, chances / (chances @ (slope * reached))
        model = (weights * slope) @ change + (weights * curvature / 2) @ cp.square(change)
        if solve_with(cp.Problem(cp.Maximize(model), [*constraints, wealth >= reached / 4])) < 1e-9:
            return
        step = np.asarray(change.value)
        while chances @ (utility(reached + step) - utility(reached)) < 0 and np.abs(step).max() > 1e-12:
            step = step / 2
        reached = reached + step
    raise SolveError(f"Newton's method did not converge in {_MOST_ROUNDS} rounds.")
