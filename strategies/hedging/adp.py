"""The approximate subproblem solver: forward in time, against value functions that it learns."""

import numpy as np

from scenario_gen.arrays import Array, Indices
from scenario_gen.checks import check_number
from strategies.hedging.guess import Guess
from strategies.hedging.newton import Terms
from strategies.hedging.slopes import StepSize, learn
from strategies.hedging.subproblems import Subproblems

SEGMENTS = 5
# Holdings can rest on a kink that is about to go. The error counts this share of the move that true slopes cause.
_UNLEARNT = 0.02
_LIMIT_ROUNDS = 8
_BUDGET_ROUNDS = 60


class AdpSolver:
    """Approximate dynamic programming for a bundle of scenarios.

    The value of leaving a stage with holdings x is taken to be a sum of concave piecewise-linear functions, one a
    scenario and position. A stage sees only these, and never the later gains. The dual of the next stage's problem
    then tells what one more unit would have been worth, and that observation moves the slope where x lies.

    Attributes:
        slopes: (segments, periods, scenarios, positions).
        prices: (periods, scenarios, rows).
    """

    def __init__(self, problems: Subproblems, guess: Guess, *, step_size: StepSize) -> None:
        self._problems, self._step_size, self._iteration = problems, step_size, 0
        self.error = np.inf
        best = problems.gains.max(axis=2, keepdims=True)
        self._widths = best.cumprod(axis=0) / best / SEGMENTS  # The segments reach the most that can be held.
        self.slopes = np.repeat(guess.values[None], SEGMENTS, axis=0)
        self.prices = np.zeros((*best.shape[:2], problems.rows.shape[2]))
        self.prices[..., 0] = guess.values.mean(axis=2)

    def solve(self, terms: Terms, accuracy: float) -> Array:
        """One pass forward to decide, and one back to give each value function a lesson."""
        problems = self._problems
        holdings = np.empty_like(problems.gains)
        held = np.broadcast_to(problems.start, holdings.shape[1:])
        errors = np.empty(len(holdings))
        for stage in range(len(holdings)):
            holdings[stage], errors[stage] = self._decide(stage, held, terms, accuracy)
            held = problems.gains[stage] * holdings[stage]

        self._iteration += 1
        step = self._step_size(self._iteration)
        check_number(f"step_size({self._iteration})", step, least=0, most=1)
        filled = holdings / self._widths
        believed = np.take_along_axis(self.slopes, _segment(filled)[None], axis=0)[0]
        observed = self._observe(holdings, believed, terms)
        # A change in the marginal utility of wealth scales all of a stage's slopes alike. It dwarfs the differences
        # between assets, so it is learnt first and everywhere, and the slope that was visited learns the rest.
        seen, expected = ((slopes * holdings).sum(axis=2, keepdims=True) for slopes in (observed, believed))
        ratio = np.clip(np.divide(seen, expected, out=np.ones_like(seen), where=expected > 0), 0.5, 2)
        growth = 1 + step * (ratio - 1)
        self.error = max(errors.max(), _UNLEARNT * (np.abs(observed / ratio - believed) / terms.penalty).max())
        self.slopes *= growth
        for side in (-1e-9, 1e-9):  # On a kink, both of the slopes that meet there were visited.
            self.slopes = learn(self.slopes, _segment(filled + side), observed * growth / ratio, step)
        return holdings

    def _decide(self, stage: int, held: Array, terms: Terms, accuracy: float) -> tuple[Array, float]:
        """The stage's best holdings, and by how much they miss a limit that binds.

        At given prices of the rows the positions part ways. The budget's price is found exactly; those of the
        limits climb their dual, and carry on from there in the next pass.
        """
        rows, prices, penalty = self._problems.rows[:, stage], self.prices[stage], terms.penalty[stage]
        for _ in range(_LIMIT_ROUNDS):
            charges = prices[:, 1:] @ rows[:, 1:]
            slopes = self.slopes[:, stage] - terms.linear[stage] - charges[0]
            demand = _Demand(slopes, penalty, self._widths[stage], held, rows[1:, 0], charges[1:])
            holdings, prices[:, 0] = demand.clear(prices[:, 0])
            if len(rows[0]) == 1:
                return holdings, 0.0
            amounts = np.stack([holdings, np.maximum(holdings - held, 0), np.maximum(held - holdings, 0)])
            excess = (amounts @ rows[:, 1:].swapaxes(1, 2)).sum(axis=0) - self._problems.room[stage, :, 1:]
            error = float(np.where(prices[:, 1:] > 0, np.abs(excess), excess).max(initial=0))
            if error < accuracy:
                break
            response = (1 / penalty) @ ((np.abs(rows[0, 1:]) + np.abs(rows[1, 1:])) ** 2).T
            prices[:, 1:] = np.maximum(prices[:, 1:] + 0.7 * excess / (response + 1e-12), 0)
        return holdings, error

    def _observe(self, holdings: Array, believed: Array, terms: Terms) -> Array:
        """What one more unit of each holding would have earned along this pass.

        At the next stage it saves a purchase, or is sold, or is kept. The prices there rested on the slopes
        that were believed, so they are corrected by what has just been observed.
        """
        problems = self._problems
        charges, trades = self.prices @ problems.rows, holdings - problems.held(holdings)
        observed = problems.gains * problems.marginal_utility(holdings)[..., None]
        for stage in range(len(holdings) - 1, 0, -1):
            surprise = np.average(observed[stage] - believed[stage], axis=1, weights=holdings[stage] + 1e-12)[:, None]
            buying, selling = charges[1, stage] + surprise, surprise - charges[2, stage]
            kept = observed[stage] - terms.linear[stage] - terms.penalty[stage] * holdings[stage] - charges[0, stage]
            worth = np.select([trades[stage] > 0, trades[stage] < 0], [buying, selling], np.clip(kept, selling, buying))
            observed[stage - 1] += problems.gains[stage - 1] * worth
        return observed


class _Demand:
    """What each position would hold at a price of money: it buys or sells until its slope meets the quote."""

    def __init__(self, slopes: Array, penalty: Array, width: Array, held: Array, budget: Array, charges: Array) -> None:
        sides = np.array([1, -1])[:, None, None]
        self._rates, self._charges = sides * budget[:, None], sides * charges
        self._penalty, self._width, self._held = penalty, width, held
        self._filled = (slopes / penalty - width * np.arange(SEGMENTS)[:, None, None])[:, None]
        self._dearest = ((slopes[0] - self._charges) / self._rates).max(axis=(0, 2), initial=0)

    def quotes(self, price: Array) -> Array:
        """(2, scenarios, positions): what buying a unit costs, and what selling it yields, in utility."""
        return price[:, None] * self._rates + self._charges

    def clear(self, price: Array) -> tuple[Array, Array]:
        """The holdings that spend the budget, and its price: Newton's method from `price`, within a bracket."""
        low, high = np.zeros_like(price), self._dearest
        price = np.minimum(price, high)
        for _ in range(_BUDGET_ROUNDS):
            holdings, spent, falling = self._at(price)
            low, high = np.where(spent > 0, price, low), np.where(spent > 0, high, price)
            cleared = (np.abs(spent) < 1e-10) | (high - low <= 1e-14 * self._dearest)
            if cleared.all():
                break
            newton = price + spent / np.maximum(falling, 1e-12)
            price = np.where(cleared, price, np.where((low < newton) & (newton < high), newton, (low + high) / 2))
        holdings[:, -1] -= np.minimum(spent, 0)  # What is not wanted even for free stays in cash.
        return holdings, price

    def _at(self, price: Array) -> tuple[Array, Array, Array]:
        """The holdings, the money spent, and how fast that falls as the price rises."""
        wanted = self._filled - self.quotes(price) / self._penalty
        taken = np.minimum(np.maximum(wanted, 0), self._width)
        least, most = taken.sum(axis=0)
        moving = (taken == wanted).any(axis=0)
        holdings = np.minimum(np.maximum(self._held, least), most)
        trades = holdings - self._held
        rates = np.where(trades > 0, *self._rates)
        falling = (np.where(trades > 0, *moving) & (trades != 0)) * rates**2 / self._penalty
        return holdings, (rates * trades).sum(axis=1), falling.sum(axis=1)


def _segment(filled: Array) -> Indices:
    return np.clip(filled.astype(np.intp), 0, SEGMENTS - 1)
