"""The penalty on straying from the average, so that the user need not choose it."""

import numpy as np

from scenario_gen.arrays import Array

_EVERY = 3
_MOST = 1e3
_SETTLING = 100


class Penalties:
    """One penalty a decision and position. All scenarios through a node share it, so multipliers still sum to zero.

    Every few iterations, it rises where scenarios disagree by more than their average moves, and falls where they
    agree but the average creeps. The changes fade, so the iteration ends as progressive hedging with fixed penalties.

    Attributes:
        values: (decisions, positions).

    Args:
        least: the share of its first value below which no penalty falls.
    """

    def __init__(self, first: Array, *, least: float) -> None:
        self.values = first
        self._least, self._most = first * least, first * _MOST
        self._disagreement, self._movement = np.zeros((2, *first.shape))

    def balance(self, iteration: int, disagreement: Array, movement: Array, residual: float) -> None:
        """`disagreement` and `movement` are this iteration's squares; far below `residual` they are noise."""
        noise = (0.3 * residual) ** 2 / self.values.shape[1] + 1e-30
        self._disagreement += disagreement + noise
        self._movement += movement + noise
        if iteration % _EVERY:
            return
        factors = np.clip((self._disagreement / self._movement) ** 0.25, 1 / 4, 4)
        self.values = np.clip(
            self.values * factors ** (1 / (1 + (iteration / _SETTLING) ** 2)), self._least, self._most
        )
        self._disagreement[:] = self._movement[:] = 0
