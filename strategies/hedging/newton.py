"""The Newton step of many scenario subproblems at once, in time linear in the number of assets.

The step d = (dx, db, ds) minimises a quadratic with a diagonal Hessian, plus one term of rank one for each
stage's utility and for each of its rows, subject to db_t - ds_t = dx_t - gains_(t-1) dx_(t-1).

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

    A row gives way by `give` times its price, so that limits which leave no interior do no harm. A growth
    utility enters with its ratio linearised, which keeps the quadratic convex.
    """
    amounts, duals, slacks, prices = point
    periods, scenarios, positions = problems.gains.shape
    argument, base = problems.argument(amounts[0])
    slope, curvature = problems.utility.derivatives(argument)

    centre, stiffness = barrier / amounts, duals / amounts
    gradient = prices @ problems.rows - centre
    gradient[0] += terms.linear + terms.penalty * amounts[0]
    gradient[1:] += barrier  # Without fees, nothing else stops the barrier from buying and selling without end.
    play = 1 / (stiffness[1] + stiffness[2])
    bought_share, round_trip_gradient = stiffness[2] * play, gradient[1] + gradient[2]
    round_trips = problems.rows[1] + problems.rows[2]

    # By stage, the coefficients on dx and on the net trade: of the utility, of each row, and last of the gradient.
    on_holdings, on_trades = np.empty((2, periods, prices.shape[2] + 2, scenarios, positions))
    on_trades[:, 0] = 0
    if not problems.utility.concave:
        on_trades[1:, 0] = (argument / base)[1:, :, None]
    on_holdings[:, 0] = problems.gains / base[..., None] - on_trades[:, 0]
    on_holdings[:, 1:-1] = problems.rows[0, :, :, None]
    on_trades[:, 1:-1] = bought_share[:, None] * round_trips[:, :, None] - problems.rows[2, :, :, None]
    on_holdings[:, -1] = gradient[0] - slope[..., None] * on_holdings[:, 0]
    on_trades[:, -1] = bought_share * round_trip_gradient - gradient[2] - slope[..., None] * on_trades[:, 0]

    pivots, carry = _factorise(stiffness[0] + terms.penalty, stiffness[1] * bought_share, problems.gains)
    swept = _sweep_back(on_holdings, on_trades, carry, problems.gains)
    scaled = swept / pivots.swapaxes(0, 1).reshape(scenarios, 1, -1)

    blocks = np.zeros((periods, scenarios, prices.shape[2] + 1, prices.shape[2] + 1))
    blocks[..., 1:, 1:] = (play[:, :, None] * round_trips[:, None]) @ round_trips.swapaxes(1, 2)[:, None]
    softness, shortfall = np.einsum("tskk->tsk", blocks), np.zeros(blocks.shape[:3])
    softness[..., 0] = 1 / (1e-12 * slope - curvature)
    softness[..., 1:] += slacks / prices + give
    shortfall[..., 1:] = (
        problems.room
        - (amounts @ problems.rows.swapaxes(2, 3)).sum(axis=0)
        + (give * prices - barrier / prices)
        + (round_trip_gradient * play) @ round_trips.swapaxes(1, 2)
    )
    mixture = _couple(scaled @ swept.swapaxes(1, 2), blocks, shortfall)
    changes = mixture[:, 0, :-1].reshape(scenarios, periods, -1).swapaxes(0, 1)

    step, price_step = np.empty_like(amounts), changes[..., 1:]
    step[0] = -(mixture @ scaled).reshape(scenarios, periods, positions).swapaxes(0, 1)
    for stage in range(1, periods):
        step[0, stage] += carry[stage] * step[0, stage - 1]
    net = step[0].copy()
    net[1:] -= problems.gains[:-1] * step[0, :-1]
    step[1] = bought_share * net - (round_trip_gradient + price_step @ round_trips) * play
    step[2] = step[1] - net
    slack_step = (barrier - slacks * price_step) / prices - slacks
    return Point(step, centre - duals - stiffness * step, slack_step, price_step), changes[..., 0] / slope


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
