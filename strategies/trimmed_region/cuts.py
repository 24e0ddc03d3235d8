"""Minimising a cost that includes the risk, by showing the programme only as much of the region as matters."""

from typing import Protocol

import numpy as np

from scenario_gen.arrays import Array, Indices
from scenario_gen.errors import InfeasibleError, SolveError, UnboundedError
from strategies.trimmed_region.programme import TOLERANCE, Programme
from strategies.trimmed_region.support import Support

# Multiples of wealth. A position that wants to pass the last counts as growing without limit.
REACHES = (2.0, 20.0, 1e3, 1e5)
# The first share of the way from the best solution to the programme's at which a cut is tried.
STEP = 0.15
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
        except InfeasibleError:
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


def _slack(weights: Array) -> float:
    """By how much a solution may understate its risk: rounding, which grows with the positions."""
    return 5 * TOLERANCE * max(1.0, float(np.abs(weights).sum()))


class SupportPlanes:
    """One cut a round: risk >= -point' weights, for a point of the region.

    Cutting at the programme's own solution makes it swing from corner to corner. So the cut is taken part of
    the way there from the best solution so far, and further on only if that cut would leave the solution
    standing (the in-out rule of Ben-Ameur and Neto, 2007).
    """

    def __init__(self, programme: Programme, support: Support, cost: Array) -> None:
        self._programme, self._support, self._cost = programme, support, cost
        self._best: Array | None = None
        self._least_cost = np.inf
        self._cut(support.lowest(np.ones(support.points.shape[1])))

    def tighten(self, trial: Array) -> bool:
        weights, claimed = trial[self._programme.weights], trial[self._programme.risk]
        start, step, slack = trial if self._best is None else self._best, STEP, _slack(weights)
        while True:
            point = self._visit(start + step * (trial - start))
            if -point @ weights > claimed + slack:
                self._cut(point)
                return True
            if step == 1:
                return False
            step = min(2 * step, 1)

    def _visit(self, columns: Array) -> Array:
        """The region's lowest point for these columns, which are kept if they are the best so far."""
        weights = columns[self._programme.weights]
        point = self._support.lowest(weights)
        columns[self._programme.risk] = -point @ weights
        if (cost := self._cost @ columns) < self._least_cost:
            self._best, self._least_cost = columns, cost
        return point

    def _cut(self, point: Array) -> None:
        self._programme.require(self._programme.linear(point, risk=1))


class TailRows:
    """For the zonoid, one row a scenario, added when it first enters the tail (Rockafellar and Uryasev, 2000).

        risk >= level + sum_s p_s excess_s / alpha,    excess_s >= max(-r_s' weights - level, 0)

    These rows imply every plane that their scenarios can form, so a few rounds do even for hundreds of assets.
    """

    def __init__(self, programme: Programme, support: Support) -> None:
        self._programme, self._support = programme, support
        self._absent = np.ones(len(support.points), dtype=bool)
        self._level, self._risk_row = programme.width, programme.highs.getNumRow()
        programme.highs.addVar(-np.inf, np.inf)
        programme.require(np.append(programme.linear(risk=1), -1))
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
        highs.addRows(count, zeros, unbounded, values.size, each * values.shape[1], columns.ravel(), values.ravel())
