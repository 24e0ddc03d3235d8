"""Families of distributions on one pool of scenarios: their worst case, and their best."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from scenario_gen.arrays import Array
from scenario_gen.checks import finite_array
from scenario_gen.errors import InputError
from strategies.analysis.pooling import Pool
from strategies.analysis.subject import Statement, Subject

_ROUNDING = 1e-9
_MOST_UNCERTAIN = 7  # scenarios whose probabilities vary; they give at most 140 corners


class Worst(NamedTuple):
    """The greatest expected loss, as cvxpy states it. The duals of `rows` weigh the worst distribution."""

    loss: cp.Expression
    rows: list[cp.Constraint]


@dataclass(frozen=True)
class Candidates:
    """The pool's own distributions."""

    pool: Pool

    def worst(self, statement: Statement) -> Worst:
        most = cp.Variable()
        return Worst(most, [each @ statement.losses() <= most for each in self.pool.probabilities])

    def probabilities(self, worst: Worst) -> Array:
        shares = np.maximum([float(np.sum(row.dual_value)) for row in worst.rows], 0)
        return np.asarray(shares / shares.sum() @ self.pool.probabilities)

    def least_loss(self, subject: Subject) -> tuple[float, bool]:
        return min(_optimum(subject, self.pool, each) for each in self.pool.probabilities), True


@dataclass(frozen=True)
class Box:
    """All distributions with `lower <= probabilities <= upper`."""

    pool: Pool
    lower: Array
    upper: Array

    @classmethod
    def checked(cls, pool: Pool, lower: Any, upper: Any) -> "Box":
        count = pool.probabilities.shape[1]
        ends = [finite_array("The bounds on probabilities", end) for end in (lower, upper)]
        if any(end.shape not in ((), (count,)) for end in ends):
            raise InputError(f"Each bound on the probabilities must be one number, or one a scenario ({count}).")
        least, most = (np.broadcast_to(end, count) for end in ends)
        if least.min() < 0 or (least > most).any() or least.sum() > 1 + _ROUNDING or most.sum() < 1 - _ROUNDING:
            raise InputError(
                "No distribution lies within the bounds on the probabilities. They need 0 <= lower <= upper, and"
                f" sums on either side of 1, not {least.sum():.6g} and {most.sum():.6g}."
            )
        return cls(pool, least, np.minimum(most, 1))

    def worst(self, statement: Statement) -> Worst:
        """By duality, the least over a level of: level + upper @ (the losses above it) - lower @ (those below)."""
        count = len(self.lower)
        level, above, below = cp.Variable(), cp.Variable(count, nonneg=True), cp.Variable(count, nonneg=True)
        return Worst(level + self.upper @ above - self.lower @ below, [statement.losses() <= level + above - below])

    def probabilities(self, worst: Worst) -> Array:
        duals = np.maximum(worst.rows[0].dual_value, 0)
        return np.asarray(duals / duals.sum())

    def least_loss(self, subject: Subject) -> tuple[float, bool]:
        """The least optimum in the box, and True; or a bound below it, and False.

        The optimum is concave in the probabilities, so its least is at a corner. Where corners are too many,
        concavity still puts it above the optimum for the certain part, `lower`, plus each scenario's own optimum
        for the rest.
        """
        room, certain = self.upper - self.lower, float(self.lower.sum())
        uncertain = np.flatnonzero(room > 0)
        if len(uncertain) <= _MOST_UNCERTAIN:
            return min(_optimum(subject, self.pool, corner) for corner in self._corners(uncertain)), True
        alone = subject.least_losses(self.pool.scenarios)
        if alone is None:
            alone = np.zeros(len(room))
            alone[uncertain] = [_optimum(subject, self.pool, np.arange(len(room)) == each) for each in uncertain]
        order = np.argsort(alone)
        rest = np.diff(np.minimum(room[order].cumsum(), max(0.0, 1 - certain)), prepend=0)
        return (certain and certain * _optimum(subject, self.pool, self.lower)) + float(rest @ alone[order]), False

    def _corners(self, uncertain: np.ndarray) -> list[Array]:
        """At a corner every probability but one is at a bound."""
        corners = {} if len(uncertain) else {b"": self.lower}
        for free, raised in product(uncertain, product([False, True], repeat=len(uncertain))):
            corner = self.lower.copy()
            corner[uncertain] = np.where(raised, self.upper[uncertain], self.lower[uncertain])
            corner[free] += 1 - corner.sum()
            if self.lower[free] - _ROUNDING <= corner[free] <= self.upper[free] + _ROUNDING:
                corners[(corner.round(10) + 0.0).tobytes()] = np.maximum(corner, 0)
        return list(corners.values())


def _optimum(subject: Subject, pool: Pool, shares: np.ndarray) -> float:
    return float(subject.sign * subject.solve(pool.under(shares / shares.sum())).objective)
