"""Minimising a cost that includes the risk, by showing the programme only as much of the region as matters."""

from typing import Protocol

import numpy as np

from scenario_gen.arrays import Array, Indices
from scenario_gen.errors import SolveError, UnboundedError
from strategies.trimmed_region.programme import TOLERANCE, Programme
from strategies.trimmed_region.support import Support

# Multiples of wealth. A position that wants to pass the last counts as growing without limit.
REACHES = (2.0, 20.0, 1e3, 1e5)
# Shares of the way from the best solution to the programme's, at which cuts are tried.
STEPS = np.geomspace(0.02, 1, 9)[:, None]
# Up to this many tail scenarios an asset, a row for each is quicker than cutting planes.
TAIL_PER_ASSET = 15


class Cuts(Protocol):
    def tighten(self, trial: Array) -> bool:
        """Add rows that rule out a solution which understates its risk. False if it does not."""


def minimise(programme: Programme, support: Support, cost: Array) -> Array:
    """The columns with the least `cost`, where the risk column is at least the risk of the weights.

    Too few cuts leave free weights unbounded, so they are confined, to a reach that grows while it binds.
    """
    rows, count = support.points.shape
    short_tail = support.weighting.kind == "zonoid" and support.weighting.alpha * rows <= TAIL_PER_ASSET * count
    cuts: Cuts = TailRows(programme, support) if short_tail else SupportPlanes(programme, support, cost)
    programme.aim(cost)
    for reach in REACHES:
        programme.confine(reach)
        try:
            solution = _converge(programme, cuts, rounds=2000 + 200 * count)
        except SolveError:  # Too short a reach is infeasible, which HiGHS cannot always prove.
            if reach == REACHES[-1]:
                raise
        else:
            if not programme.is_confined():
                return solution[: programme.width]
    raise UnboundedError(
        "Unbounded: the criterion keeps improving as long and short positions grow, as it does when assets"
        " outnumber scenarios or the aversion to risk is low. Bound the weights."
    )


def _converge(programme: Programme, cuts: Cuts, rounds: int) -> Array:
    for _ in range(rounds):
        trial = programme.solve()
        if not cuts.tighten(trial):
            return trial
    raise SolveError(f"The cutting planes did not converge in {rounds} rounds.")


class SupportPlanes:
    """Cuts of the form risk >= -point' weights, for points of the region.

    Cutting at the programme's own solution makes it swing from corner to corner. So the cuts are taken at several
    steps on the way there from the best solution so far, and at the solution itself only if the others would
    leave it standing (the in-out rule of Ben-Ameur and Neto, 2007).
    """

    def __init__(self, programme: Programme, support: Support, cost: Array) -> None:
        self._programme, self._support, self._cost = programme, support, cost
        self._best: Array | None = None
        self._least_cost, self._bound_when_pruned = np.inf, -np.inf
        self._first_cut, self._crowded = programme.highs.getNumRow(), 20
        count = support.points.shape[1]
        self._columns = np.tile([*range(count), programme.risk], (len(STEPS), 1))
        self._cut(support.lowest(np.ones((1, count))))

    def tighten(self, trial: Array) -> bool:
        weights, claimed = trial[self._programme.weights], trial[self._programme.risk]
        points = self._visit(trial[None] if self._best is None else self._best + STEPS * (trial - self._best))
        rounding = 5 * TOLERANCE * max(1.0, np.abs(weights).sum())
        cutting = -points @ weights > claimed + rounding
        if not cutting[-1]:
            return False
        cutting[-1] = not cutting[:-1].any()
        self._prune(float(self._cost @ trial))
        self._cut(points[cutting])
        return True

    def _visit(self, solutions: Array) -> Array:
        """The region's lowest point for each row of `solutions`. The best row so far is remembered."""
        weights, solutions = solutions[:, self._programme.weights], solutions.copy()
        points = self._support.lowest(weights)
        solutions[:, self._programme.risk] = -(points * weights).sum(axis=1)
        costs = solutions @ self._cost
        if costs.min() < self._least_cost:
            self._best, self._least_cost = solutions[costs.argmin()], costs.min()
        return points

    def _prune(self, bound: float) -> None:
        """Drop the slackest cuts. Doing so only after the bound has risen rules out cycles."""
        highs = self._programme.highs
        if highs.getNumRow() - self._first_cut < self._crowded or bound < self._bound_when_pruned + TOLERANCE:
            return
        slack = np.array(highs.getSolution().row_value[self._first_cut :])
        kept = 2 * int((slack < TOLERANCE).sum()) + 15
        dropped = self._first_cut + np.sort(np.argsort(slack)[kept:])
        highs.deleteRows(len(dropped), dropped)
        self._crowded, self._bound_when_pruned = kept + 2 * len(STEPS), bound

    def _cut(self, points: Array) -> None:
        values = np.concatenate([points, np.ones((len(points), 1))], axis=1)
        self._programme.require_dense(values, self._columns[: len(points)])


class TailRows:
    """For the zonoid, one row a scenario, added when it first enters the tail (Rockafellar and Uryasev, 2000).

        risk >= level + sum_s p_s excess_s / alpha,    excess_s >= max(-r_s' weights - level, 0)

    These rows imply every plane that their scenarios can form, so a few rounds do even for hundreds of assets.
    """

    def __init__(self, programme: Programme, support: Support) -> None:
        self._programme, self._support = programme, support
        self._absent = np.ones(len(support.points), dtype=bool)
        self._level, self._risk_row = programme.highs.getNumCol(), programme.highs.getNumRow()
        programme.highs.addVar(-np.inf, np.inf)
        programme.highs.addRow(0, np.inf, 2, np.array([programme.risk, self._level]), np.array([1.0, -1.0]))
        self._add(np.flatnonzero(support.weights(support.points.sum(axis=1))))

    def tighten(self, trial: Array) -> bool:
        outcomes = self._support.points @ trial[self._programme.weights]
        entering = self._absent & (self._support.weights(outcomes) > 0) & (-outcomes > trial[self._level])
        if entering.any():
            self._add(np.flatnonzero(entering))
        return bool(entering.any())

    def _add(self, scenarios: Indices) -> None:
        highs, points, count = self._programme.highs, self._support.points[scenarios], len(scenarios)
        self._absent[scenarios] = False
        each, zeros, unbounded = np.arange(count), np.zeros(count), np.full(count, np.inf)
        excess = highs.getNumCol() + each
        shares = self._support.probabilities[scenarios] / self._support.weighting.alpha
        highs.addCols(count, zeros, zeros, unbounded, count, each, np.full(count, self._risk_row), -shares)
        values = np.column_stack([points, np.ones((count, 2))])
        columns = np.column_stack([np.tile([*range(points.shape[1]), self._level], (count, 1)), excess])
        self._programme.require_dense(values, columns)
