"""The exact subproblem solver: a primal-dual interior-point method that resumes from its last answer."""

import numpy as np
from numpy.typing import NDArray

from scenario_gen.arrays import Array, Indices
from scenario_gen.errors import SolveError
from strategies.hedging.guess import Guess
from strategies.hedging.newton import Point, Terms, newton_step
from strategies.hedging.subproblems import Subproblems

_MOST_STEPS = 200
_TO_BOUNDARY = 0.95


class InteriorSolver:
    """Solves a bundle of scenarios together. Each takes its own step lengths, and drops out once it is solved.

    Args:
        scale: the size of the penalties. A barrier of scale x accuracy^2 then moves no holding by more than
            about the accuracy, and so the last answer is a step or two from the next.
        level: the marginal utility of the starting wealth.
    """

    def __init__(self, problems: Subproblems, guess: Guess, *, scale: float, level: float) -> None:
        self._problems, self._scale, self._level = problems, scale, level
        self._barrier, self.error = 1e-2 * scale, np.inf
        net = guess.holdings - problems.held(guess.holdings)
        bought = np.maximum(net, 0) + 0.1 / net.shape[2]
        amounts = np.stack([guess.holdings, bought, bought - net])
        slacks = np.full((*net.shape[:2], problems.rows.shape[2]), 0.01)
        prices = self._barrier / slacks
        prices[..., 0] = guess.values.mean(axis=2)
        self._point = Point(amounts, self._barrier / amounts, slacks, prices)

    @property
    def prices(self) -> Array:
        """(periods, scenarios, rows)."""
        return self._point.prices

    def solve(self, terms: Terms, accuracy: float) -> Array:
        """The best holdings, well within `accuracy`."""
        wanted = max(self._scale * (0.15 * accuracy) ** 2, 1e-13 * self._level)
        while self._barrier > 100 * wanted:
            self._centre(terms, self._barrier / 30)
        self._centre(terms, wanted)
        self.error = accuracy
        return self._point.amounts[0].copy()

    def _centre(self, terms: Terms, barrier: float) -> None:
        self._barrier, give = barrier, 0.01 * barrier / self._level**2
        problems, point, unsolved = self._problems, self._point, np.arange(terms.linear.shape[1])
        for _ in range(_MOST_STEPS):
            solved = _advance(problems, point, terms, barrier, give)
            if not solved.any():
                continue
            if point is not self._point:
                for whole, part in zip(self._point, point, strict=True):
                    whole[..., unsolved, :] = part
            if solved.all():
                return
            rest = np.flatnonzero(~solved)
            unsolved, problems = unsolved[rest], problems.among(rest)
            point, terms = Point(*_among(point, rest)), Terms(*_among(terms, rest))
        raise SolveError(f'{len(unsolved)} scenario subproblems did not converge. Try method="extensive".')


def _advance(problems: Subproblems, point: Point, terms: Terms, barrier: float, give: float) -> NDArray[np.bool_]:
    """Take one Newton step in place. Returns, by scenario, whether the point is now central."""
    step, utility_change = newton_step(problems, point, terms, barrier, give)
    swing = np.abs(utility_change).max(axis=0)
    shrinking = np.maximum(-(step.amounts / point.amounts).min(axis=(0, 1)).min(axis=1), swing)
    shrinking = np.maximum(shrinking, -(step.slacks / point.slacks).min(axis=(0, 2)))
    length = (_TO_BOUNDARY / np.maximum(shrinking, _TO_BOUNDARY))[:, None]
    for primal, dual, primal_step, dual_step in (point[:2] + step[:2], point[2:] + step[2:]):
        primal += length * primal_step
        # Each dual takes the whole step as far as its own sign allows, so that one cannot hold back the rest.
        np.maximum(dual + dual_step, 0.3 * np.minimum(dual, barrier / primal), out=dual)
    error = np.abs(step.amounts * step.duals).max(axis=(0, 1)).max(axis=1)
    error = np.maximum(error, np.abs(step.slacks * step.prices).max(axis=(0, 2)))
    return (length[:, 0] == 1) & (error < 10 * barrier) & (swing < 0.03)


def _among(arrays: tuple[Array, ...], scenarios: Indices) -> list[Array]:
    return [array.take(scenarios, axis=-2) for array in arrays]
