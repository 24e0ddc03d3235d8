"""The Newton step of many scenario subproblems at once, in time linear in the number of assets.

The step d = (dx, db, ds) minimises a quadratic with a diagonal Hessian, plus one term of rank one for each
stage's utility and each of its rows, subject to db_t - ds_t = dx_t - gains_(t-1) dx_(t-1).

1. Given the net trade, db and ds have a closed form. What is left ties dx_t to dx_(t-1) like a spring.
2. Each position is then a chain over time, with a tridiagonal Hessian, which one backward sweep eliminates.
3. The terms of rank one couple the chains. Their prices solve one small dense system a scenario.
"""

from typing import NamedTuple

import numpy as np

from scenario_gen.arrays import Array
from strategies.hedging.subproblems import Subproblems


class Point(NamedTuple):
    """An iterate, all positive, or a step. Scenarios are always the last axis but one.

    Attributes:
        amounts, duals: (3, periods, scenarios, positions): holdings, purchases and sales, and the duals of their signs.
        slacks, prices: (periods, scenarios, rows).
    """

    amounts: Array
    duals: Array
    slacks: Array
    prices: Array


class Terms(NamedTuple):
    """What progressive hedging adds to a scenario: minus linear . x - penalty / 2 x^2, shaped like the holdings x."""

    linear: Array
    penalty: Array


def newton_step(problems: Subproblems, point: Point, terms: Terms, barrier: float, give: float) -> tuple[Point, Array]:
    """The step towards complementary products of `barrier`, and the relative change that it makes in marginal utility.

    A row gives way by `give` times its price, so that limits which leave no interior do no harm.
    """
    periods, scenarios, positions = problems.gains.shape
    model = _Quadratic(problems, point, terms, barrier, give)
    pivots, carry = _factorise(model.diagonal, model.springs, problems.gains)
    swept = _sweep_back(model.on_holdings, model.on_trades, carry, problems.gains)
    scaled = swept / pivots.swapaxes(0, 1).reshape(scenarios, 1, -1)
    mixture = _couple(scaled @ swept.swapaxes(1, 2), model.blocks, model.shortfalls)
    moves = -(mixture @ scaled).reshape(scenarios, periods, positions).swapaxes(0, 1)
    for stage in range(1, periods):
        moves[stage] += carry[stage] * moves[stage - 1]
    changes = mixture[:, 0, :-1].reshape(scenarios, periods, -1).swapaxes(0, 1)
    return model.complete(moves, changes), changes[..., 0] / model.slope


class _Quadratic:
    """The quadratic in dx that is left once db, ds and the duals are eliminated.

    A stage's terms are its utility, its wide rows, and two for all of its bounds together.

    Attributes:
        diagonal, springs: (periods, scenarios, positions), the Hessian on dx and on the net trade.
        on_holdings, on_trades: (periods, terms + 1, scenarios, positions), each term's coefficients on the same two,
            and last the gradient's.
        blocks: (periods, scenarios, terms, terms), the inverse of the terms' stiffness.
        shortfalls: (periods, scenarios, terms), how far each term is from where it should be.
    """

    def __init__(self, problems: Subproblems, point: Point, terms: Terms, barrier: float, give: float) -> None:
        self._problems, self._point, self._barrier = problems, point, barrier
        amounts, duals, slacks, prices = point
        self._centre, self._stiffness = barrier / amounts, duals / amounts
        gradient = prices @ problems.rows - self._centre
        gradient[0] += terms.linear + terms.penalty * amounts[0]
        gradient[1:] += barrier  # Without fees, nothing else stops the barrier from buying and selling without end.
        self._play = 1 / (self._stiffness[1] + self._stiffness[2])
        self._bought_share, self._round_trip_gradient = self._stiffness[2] * self._play, gradient[1] + gradient[2]
        self._round_trips = (problems.rows[1] + problems.rows[2])[:, : problems.wide_rows]
        self._softness = slacks / prices + give
        used = (amounts @ problems.rows.swapaxes(2, 3)).sum(axis=0)
        self._shortfall = problems.room - used + give * prices - barrier / prices

        periods, scenarios, positions = problems.gains.shape
        has_bounds = len(problems.bounds[1]) > 0
        count = 1 + problems.wide_rows + 2 * has_bounds
        self.diagonal, self.springs = self._stiffness[0] + terms.penalty, self._stiffness[1] * self._bought_share
        self.on_holdings, self.on_trades = np.zeros((2, periods, count + 1, scenarios, positions))
        self.on_holdings[:, -1] = gradient[0]
        self.on_trades[:, -1] = self._bought_share * self._round_trip_gradient - gradient[2]
        self.blocks = np.zeros((periods, scenarios, count, count))
        self.shortfalls = np.zeros((periods, scenarios, count))
        self._add_utility()
        self._add_wide_rows()
        if has_bounds:
            self._add_bounds()

    def complete(self, moves: Array, changes: Array) -> Point:
        """The whole step, from that of the holdings and the changes in the terms' prices."""
        problems, (amounts, duals, slacks, prices), wide = self._problems, self._point, self._problems.wide_rows
        step, price_step = np.empty_like(amounts), changes[..., 1 : 1 + wide]
        net = moves.copy()
        net[1:] -= problems.gains[:-1] * moves[:-1]
        step[0] = moves
        step[1] = self._bought_share * net - (self._round_trip_gradient + price_step @ self._round_trips) * self._play
        step[2] = step[1] - net
        if wide < prices.shape[2]:
            signs, most = problems.bounds
            excess = moves @ signs.T + most * changes[..., -1:] - self._shortfall[..., wide:]
            price_step = np.concatenate([price_step, excess / self._softness[..., wide:]], axis=2)
        slack_step = (self._barrier - slacks * price_step) / prices - slacks
        return Point(step, self._centre - duals - self._stiffness * step, slack_step, price_step)

    def _add_utility(self) -> None:
        """A growth utility enters with its ratio linearised, which keeps the quadratic convex."""
        problems = self._problems
        argument, base = problems.argument(self._point.amounts[0])
        self.slope, curvature = problems.utility.derivatives(argument)
        if not problems.utility.concave:
            self.on_trades[1:, 0] = (argument / base)[1:, :, None]
            self.on_trades[:, -1] -= self.slope[..., None] * self.on_trades[:, 0]
        self.on_holdings[:, 0] = problems.gains / base[..., None] - self.on_trades[:, 0]
        self.on_holdings[:, -1] -= self.slope[..., None] * self.on_holdings[:, 0]
        self.blocks[..., 0, 0] = 1 / (1e-12 * self.slope - curvature)

    def _add_wide_rows(self) -> None:
        wide, trips = self._problems.wide_rows, self._round_trips
        rows, place = self._problems.rows[:, :, :wide, None], slice(1, 1 + wide)
        self.on_holdings[:, place] = rows[0]
        self.on_trades[:, place] = self._bought_share[:, None] * trips[:, :, None] - rows[2]
        self.blocks[..., place, place] = (self._play[:, :, None] * trips[:, None]) @ trips.swapaxes(1, 2)[:, None]
        np.einsum("tskk->tsk", self.blocks)[..., place] += self._softness[..., :wide]
        eased = (self._round_trip_gradient * self._play) @ trips.swapaxes(1, 2)
        self.shortfalls[..., place] = self._shortfall[..., :wide] + eased

    def _add_bounds(self) -> None:
        """With w = sum(dx), the bounds' squares sum to a diagonal in dx, less 2 w (pull . dx), plus a multiple of w^2.

        So they need two terms, w and pull . dx, however many they are. The change in the second's price is -w.
        """
        wide, (signs, most) = self._problems.wide_rows, self._problems.bounds
        stiffness = 1 / self._softness[..., wide:]
        force = stiffness * self._shortfall[..., wide:]
        self.diagonal += stiffness @ signs**2
        self.on_holdings[:, -1] -= force @ signs
        self.on_holdings[:, -3], self.on_holdings[:, -2] = 1, (stiffness * most) @ signs
        self.blocks[..., -2, -1] = self.blocks[..., -1, -2] = -1
        self.blocks[..., -1, -1] = -stiffness @ most**2
        self.shortfalls[..., -1] = force @ most


def _factorise(diagonal: Array, springs: Array, gains: Array) -> tuple[Array, Array]:
    """Each chain's pivots, and how much of dx_(t-1) carries into dx_t. It only adds positive terms, so is stable."""
    pivots, carry = np.empty_like(diagonal), np.zeros_like(diagonal)
    for stage in range(len(gains) - 1, 0, -1):
        pivots[stage] = diagonal[stage] + springs[stage]
        carry[stage] = springs[stage] / pivots[stage] * gains[stage - 1]
        diagonal[stage - 1] += carry[stage] * diagonal[stage] * gains[stage - 1]
    pivots[0] = diagonal[0] + springs[0]
    return pivots, carry


def _sweep_back(on_holdings: Array, on_trades: Array, carry: Array, gains: Array) -> Array:
    """(scenarios, terms + 1, periods * positions): each term, and last the gradient, as the elimination leaves it."""
    periods, width, scenarios, positions = on_holdings.shape
    width -= 1
    own, passed = on_holdings + on_trades, gains[:-1, None] * on_trades[1:]
    swept = np.zeros((periods, periods * width + 1, scenarios, positions))
    for stage in reversed(range(periods)):
        here, later = swept[stage], (stage + 1) * width
        if stage + 1 < periods:
            np.multiply(swept[stage + 1, later:], carry[stage + 1], out=here[later:])
            here[later : later + width] -= passed[stage, :-1]
            here[-1] -= passed[stage, -1]
        here[later - width : later] = own[stage, :-1]
        here[-1] += own[stage, -1]
    return swept.transpose(2, 1, 0, 3).reshape(scenarios, -1, periods * positions)


def _couple(products: Array, blocks: Array, shortfall: Array) -> Array:
    """(scenarios, 1, terms + 1): the change in each term's price, and a 1 for the gradient."""
    periods, scenarios, width = shortfall.shape
    system = products[:, :-1, :-1]
    np.einsum("stktl->tskl", system.reshape(scenarios, periods, width, periods, width))[...] += blocks
    np.einsum("skk->sk", system)[...] *= 1 + 1e-13  # Limits may repeat one another.
    wanted = products[:, :-1, -1] + shortfall.swapaxes(0, 1).reshape(scenarios, -1)
    mixture = np.ones((scenarios, 1, products.shape[1]))
    mixture[:, 0, :-1] = -np.linalg.solve(system, wanted[..., None])[..., 0]
    return mixture
