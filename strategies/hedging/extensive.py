"""The whole tree as one problem."""

import cvxpy as cp
import numpy as np

from scenario_gen.arrays import Array
from scenario_gen.errors import InfeasibleError, SolveError
from scenario_gen.tree import Tree
from strategies.problem import Problem
from strategies.solving import Attempt, solve_with
from strategies.tree_balance import TreeBalance
from strategies.utility import PowerUtility, Utility

_MOST_ROUNDS = 100
# With its usual long steps, Clarabel often stalls on the cones of a large tree.
_SHORT_STEPS: list[Attempt] = [("CLARABEL", {"max_step_fraction": 0.8})]


class ExtensiveForm:
    """The deterministic equivalent. Its answers are holdings by decision, with cash as the last position."""

    def __init__(self, tree: Tree, problem: Problem) -> None:
        self._tree, self._balance = tree, TreeBalance(tree, problem, hold_cash=True)
        self._x = cp.Variable(self._balance.size)
        self._constraints = self._balance.on(self._x)

    def maximise(self, utility: Utility) -> Array:
        """One conic solve; or a few quadratic ones, if the utility is not concave or the cones defeat the solver."""
        if isinstance(utility, PowerUtility):
            expected = self._tree.reach[1:] @ utility.expression(self._balance.arrival[1:] @ self._x)
            try:
                solve_with(cp.Problem(cp.Maximize(expected), self._constraints), _SHORT_STEPS)
                return self._holdings()
            except InfeasibleError:
                raise
            except SolveError:
                pass
        return self._climb(utility)

    def nearest(self, holdings: Array) -> Array:
        """The feasible holdings nearest to these, where the likelier decisions count for more."""
        balance, count = self._balance, len(holdings)
        weights = (self._tree.reach[balance.decisions] + 1 / count).repeat(holdings.shape[1] - 1)
        distance = weights @ cp.square(balance.holdings @ self._x - holdings[:, :-1].ravel())
        fees = balance.total(balance.bought, balance.problem.buy) + balance.total(balance.sold, balance.problem.sell)
        solve_with(cp.Problem(cp.Minimize(distance + 1e-6 * cp.sum(fees @ self._x)), self._constraints))
        return self._holdings()

    def _climb(self, utility: Utility) -> Array:
        """Newton's method on the nodes' wealth. A ratio of two wealths is linearised, so each step is convex."""
        reach, parents, arrival = self._tree.reach[1:], self._tree.parents[1:], self._balance.arrival
        root = (np.arange(len(self._tree)) == 0).astype(float)
        bases = np.zeros_like(parents) if utility.concave else parents

        def value(wealth: Array) -> float:
            return float(reach @ utility(wealth[1:] / wealth[bases])) if wealth.min() > 0 else -np.inf

        wealth, level = np.ones(len(root)), utility.derivatives(np.ones(1))[0][0]
        for round_ in range(_MOST_ROUNDS):
            ratio = wealth[1:] / wealth[bases]
            slope, curvature = utility.derivatives(ratio)
            new = arrival @ self._x + root
            change = cp.multiply(1 / wealth[bases], new[1:] - cp.multiply(ratio, new[bases]))
            model = (reach * slope) @ change + (reach * curvature / 2) @ cp.square(change)
            promised = solve_with(cp.Problem(cp.Maximize(model / level), self._constraints))
            if round_ and promised < 1e-9 * max(1.0, reach @ slope / level):
                return self._holdings()
            step = new.value - wealth
            while round_ and value(wealth + step) < value(wealth) and np.abs(step).max() > 1e-12:
                step /= 2
            wealth = wealth + step
        raise SolveError(f"The extensive form did not converge in {_MOST_ROUNDS} rounds.")

    def _holdings(self) -> Array:
        balance, x = self._balance, self._x.value
        return np.column_stack([balance.table(balance.holdings, x), balance.cash @ x])
