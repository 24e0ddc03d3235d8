"""Progressive hedging (Rockafellar and Wets, 1991): solve each scenario, average, price the disagreement."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import joblib
import numpy as np

from scenario_gen.arrays import Array
from strategies.hedging.adp import AdpSolver
from strategies.hedging.bundles import Bundles, Solver
from strategies.hedging.guess import Guess, first_guess
from strategies.hedging.interior import InteriorSolver
from strategies.hedging.newton import Terms
from strategies.hedging.penalties import Penalties
from strategies.hedging.subproblems import Subproblems
from strategies.hedging.unrolled import Unrolled


@dataclass
class Record:
    """One entry an iteration: the residuals, the expected wealth by period, and the final wealth by scenario."""

    residuals: list[tuple[float, float, float]] = field(default_factory=list)
    expected_wealth: list[Array] = field(default_factory=list)
    final_wealth: list[Array] = field(default_factory=list)


class Hedge:
    """The state of the iteration.

    Attributes:
        holdings, multipliers: (periods, scenarios, positions).
        average: (decisions, positions), of the scenarios' holdings.
        prices: (periods, scenarios, rows), of the budget and the limits.

    Args:
        penalty: a fixed one, for the textbook iteration. None balances the penalties and over-relaxes.
        step_size: the rule by which approximate dynamic programming learns. None solves the subproblems exactly.
    """

    def __init__(
        self,
        unrolled: Unrolled,
        problems: Subproblems,
        *,
        penalty: float | None,
        step_size: Callable[[int], float] | None,
    ) -> None:
        self.unrolled, self.problems, self.record = unrolled, problems, Record()
        self._guess = first_guess(problems, unrolled.conditional[0])
        self.holdings, self.average = self._guess.holdings, unrolled.average(self._guess.holdings)
        self.prices = np.zeros((*unrolled.places.shape, problems.rows.shape[2]))

        # Scenarios disagree on which positions are better than others. Pricing that away is a good start,
        # and its size is the penalty at which a holding moves by about the whole wealth.
        merit = self._guess.values - self._guess.values.mean(axis=2, keepdims=True)
        self.multipliers = merit - unrolled.average(merit)[unrolled.places]
        levels = unrolled.average(self._guess.values.mean(axis=2))
        spread = np.sqrt(unrolled.average((self.multipliers**2).mean(axis=2))) + 1e-4 * levels
        firm = 10 * np.maximum(spread, spread[0] * levels / levels[0])
        self._moderate, self._held_back = np.minimum(firm, levels)[:, None], np.inf
        self._build: Callable[[Subproblems, Guess], Solver]
        if step_size is None:
            self._build = partial(InteriorSolver, scale=spread[0], level=levels[0])
            self._tied, least, relaxation = unrolled.shared, 1e-3, 1.7
        else:
            # Slopes lag behind the holdings. Only a firm penalty, at every node, keeps the two from swinging.
            self._build = partial(AdpSolver, step_size=step_size)
            self._tied, least, relaxation = np.ones_like(unrolled.shared), 0.03, 1.0
            spread = firm
        self._tunes, self._relaxation = penalty is None, relaxation if penalty is None else 1.0
        first = (spread if penalty is None else penalty) * self._tied
        self._penalties = Penalties(first[:, None] * np.ones_like(self.average), least=least)

    def run(self, tolerance: float, most_iterations: int, jobs: int) -> bool:
        """Iterate until the residual is below `tolerance` at every node. Returns whether it got there."""
        centre, accuracy = self.average, 0.3
        with joblib.Parallel(n_jobs=jobs, require="sharedmem", batch_size=1) as pool:
            solver = Bundles(self._build, self.problems, self._guess, pool)
            for iteration in range(1, most_iterations + 1):
                centre, typical, worst = self._iterate(iteration, solver, centre, accuracy)
                converged = max(worst, self._held_back, solver.error) < tolerance
                if converged:
                    break
                # Subproblems need be no more accurate than the residual, which they then drive down.
                accuracy = max(min(accuracy, typical), 0.1 * tolerance)
        self.prices = solver.prices
        return converged

    def _iterate(self, iteration: int, solver: Solver, centre: Array, accuracy: float) -> tuple[Array, float, float]:
        """The penalty's next centre, and the residual: its root mean square at the worst stage, and its largest."""
        unrolled, places = self.unrolled, self.unrolled.places
        penalty, relaxation = self._penalties.values[places], self._relaxation

        self.holdings = solver.solve(Terms(self.multipliers - penalty * centre[places], penalty), accuracy)
        self.average = unrolled.average(self.holdings)
        straying = self.holdings - self.average[places]
        self.multipliers += relaxation * penalty * straying

        disagreement, movement = unrolled.average(straying**2), (self.average - centre) ** 2 * self._tied[:, None]
        parts = np.stack([disagreement.sum(axis=1), movement.sum(axis=1)])
        squares = parts.sum(axis=0)
        typical, worst = np.sqrt([(squares[places] @ unrolled.conditional[0]).max(), squares.max()])
        # A stiff penalty keeps the average still anywhere. Stillness counts only as it would under a moderate one.
        self._held_back = np.sqrt((movement * (self._penalties.values / self._moderate) ** 2).sum(axis=1).max())
        if self._tunes:
            self._penalties.balance(iteration, disagreement, movement, typical)

        wealth = self.problems.wealth(self.holdings)
        self.record.residuals.append((worst, *np.sqrt(parts.max(axis=1))))
        self.record.expected_wealth.append(wealth @ unrolled.conditional[0])
        self.record.final_wealth.append(wealth[-1].copy())
        return centre + relaxation * (self.average - centre), typical, worst
