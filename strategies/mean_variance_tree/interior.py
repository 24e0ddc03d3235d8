"""Mehrotra's interior-point method for QP(W) with limits on holdings and targets for expected wealth.

Every decision's optimality conditions are divided by its probability, and all follow one central path. So an
unlikely node is solved as accurately as the root, and the number of iterations hardly grows with the tree.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from scenario_gen.arrays import Array
from strategies.mean_variance_tree.newton import NewtonSystem, Sides, Sweep
from strategies.mean_variance_tree.programme import Policy, Programme

_MOST_ITERATIONS = 80
_TO_BOUNDARY = 0.995
_RELATIVE_GAP, _ABSOLUTE_GAP, _PRIMAL_RESIDUAL, _DUAL_RESIDUAL = 1e-9, 1e-15, 1e-10, 1e-8
# Where rounding stalls the method short of those tolerances, this many times as much is accepted.
_ACCEPTABLE = 100.0
# A solve starts from the last optimum, moved this far towards the cold start and so off the boundary.
_COOLING = 0.01


class Point(NamedTuple):
    """An iterate, or a step.

    Attributes:
        slacks: flat: the purchases, the sales, the room under each limit on holdings, and above each target.
        duals, balance, budget: the multipliers of the slacks, of the holdings equation and of the budget.
    """

    holdings: Array
    slacks: Array
    duals: Array
    balance: Array
    budget: Array

    def moved(self, step: "Point", primal: float, dual: float) -> "Point":
        lengths = primal, primal, dual, dual, dual
        return Point(*(now + length * change for now, change, length in zip(self, step, lengths, strict=True)))


class Residuals(NamedTuple):
    """What the optimality conditions lack, apart from complementarity."""

    sides: Sides
    limits: Array
    targets: Array


class InteriorPoint:
    """One objective and one set of stages with targets, solved for any values of those targets.

    Args:
        stages: those that have a target for expected active wealth.
        on_risk, on_wealth: it minimises on_risk * risk - on_wealth * expected final wealth.
    """

    def __init__(self, programme: Programme, stages: list[int], *, on_risk: float, on_wealth: float) -> None:
        self._programme, self._sweep, self._stages = programme, Sweep(programme.layers), stages
        self._ask, self._bid = 1 + programme.problem.buy, 1 - programme.problem.sell
        self._rows, self._bounds = programme.holding_rows
        self._reach = programme.layers.reach[: programme.layers.decisions]
        at_stage = programme.next_stage == np.array([programme.tree.periods, *stages])[:, None]
        final, self._gains = np.split(at_stage[:, :, None] * programme.means, [1])
        self._expect = (self._gains * self._reach[:, None]).reshape(len(stages), programme.means.size)
        weights = 2 * on_risk * programme.risk_weights[programme.next_stage - 1, None, None]
        self._hessians, self._slopes = programme.second_moments * weights, -on_wealth * final[0]
        self._on_wealth, self._is_linear = on_wealth, not on_risk
        self._last: Point | None = None

    def solve(self, targets: Mapping[int, float]) -> Policy | None:
        """The optimum, or None if it was not reached, as when there is none."""
        least, cold, last = np.array([targets[stage] for stage in self._stages]), self._cold_start(), self._last
        warm = last and Point(*(old + _COOLING * (new - old) for old, new in zip(last, cold, strict=True)))
        with np.errstate(all="ignore"):
            self._last = point = (warm and self._converge(warm, least)) or self._converge(cold, least)
        return None if point is None else Policy(point.holdings, *self._split(point.slacks)[:2])

    def _converge(self, point: Point, targets: Array) -> Point | None:
        best, least_error = None, _ACCEPTABLE
        for _ in range(_MOST_ITERATIONS):
            residuals, objective = self._residuals(point, targets)
            error = self._error(point, residuals, objective)
            if error <= 1:
                return point
            if error < least_error:
                best, least_error = point, error
            elif best is not None or not np.isfinite(error):
                break
            try:
                point = self._improve(point, residuals)
            except np.linalg.LinAlgError:
                break
        return best

    def _cold_start(self) -> Point:
        count, assets = self._slopes.shape
        holdings = np.repeat(self._programme.benchmark.mean(axis=1, keepdims=True), assets, axis=1)
        room = np.maximum(self._bounds - holdings @ self._rows.T, 0.5 / assets).ravel()
        slacks = np.concatenate([np.full(2 * count * assets, 0.5 / assets), room, np.full(len(self._stages), 0.01)])
        return Point(holdings, slacks, 0.01 / assets / slacks, np.zeros((count, assets)), np.zeros(count))

    def _split(self, flat: Array) -> tuple[Array, Array, Array, Array]:
        """Views of slacks or duals: purchases, sales, limits on holdings, and targets."""
        count, assets = self._slopes.shape
        size, end = count * assets, len(flat) - len(self._stages)
        bought, sold = flat[:size].reshape(count, assets), flat[size : 2 * size].reshape(count, assets)
        return bought, sold, flat[2 * size : end].reshape(count, len(self._bounds)), flat[end:]

    def _residuals(self, point: Point, targets: Array) -> tuple[Residuals, float]:
        """With the size of the objective."""
        programme, budget = self._programme, point.budget[:, None]
        bought, sold, room, surplus = self._split(point.slacks)
        on_bought, on_sold, on_limits, on_targets = self._split(point.duals)
        active = point.holdings - programme.benchmark
        gradient = self._slopes if self._is_linear else self._slopes + (self._hessians @ active[:, :, None])[:, :, 0]
        objective = self._on_wealth or float(self._reach @ np.einsum("da,da->d", gradient, active)) / 2
        stationary = gradient + on_limits @ self._rows + point.balance - np.einsum("t,tda->da", on_targets, self._gains)
        self._sweep.subtract_children(stationary, point.balance)
        unspent = sold @ self._bid - bought @ self._ask
        unspent[0] += programme.problem.cash
        sides = Sides(
            holdings=-stationary,
            bought=on_bought + point.balance - self._ask * budget,
            sold=on_sold - point.balance + self._bid * budget,
            balance=programme.arriving(point.holdings) + bought - sold - point.holdings,
            budget=unspent,
        )
        limits = self._bounds - point.holdings @ self._rows.T - room
        return Residuals(sides, limits, self._expect @ active.ravel() - targets - surplus), objective

    def _error(self, point: Point, residuals: Residuals, objective: float) -> float:
        """The largest of the gap and the residuals, each as a multiple of its tolerance."""
        gap = float(point.slacks @ point.duals) / len(self._reach) * self._programme.tree.periods
        # The objective is known no better than its targets are met.
        blur = _PRIMAL_RESIDUAL * self._split(point.duals)[3].sum()
        primal = _largest(*residuals.sides[3:], *residuals[1:]) / max(1, _largest(point.holdings))
        dual = _largest(*residuals.sides[:3]) / max(1e-3, _largest(point.balance))
        tolerances = _RELATIVE_GAP * abs(objective) + _ABSOLUTE_GAP + blur, _PRIMAL_RESIDUAL, _DUAL_RESIDUAL
        return float(np.divide([gap, primal, dual], tolerances).max())

    def _improve(self, point: Point, residuals: Residuals) -> Point:
        """A predictor and a corrector.

        Residuals shrink no faster than the gap. Otherwise, where trading is free, offsetting trades would explode.
        """
        direction = self._linearise(point, residuals)
        predictor = direction(1.0, -point.duals)
        length = min(_lengths(point, predictor, 1.0))
        gap = point.slacks @ point.duals
        left = (point.slacks + length * predictor.slacks) @ (point.duals + length * predictor.duals) / gap
        centring = min(float(left) ** 3, 0.9)
        trust = 1.0 if length > 0.3 else length
        products = centring * gap / len(point.slacks) - trust * predictor.slacks * predictor.duals
        step = direction(1 - centring, products / point.slacks - point.duals)
        primal, dual = _lengths(point, step, _TO_BOUNDARY)
        return point.moved(step, primal, dual) if self._is_linear else point.moved(step, *[min(primal, dual)] * 2)

    def _linearise(self, point: Point, residuals: Residuals) -> Callable[[float, Array], Point]:
        curves = point.duals / point.slacks
        curve_b, curve_s, curve_limits, curve_targets = self._split(curves)
        hessians = self._hessians + (self._rows.T * curve_limits[:, None, :]) @ self._rows
        system = NewtonSystem(self._sweep, hessians, curve_b, curve_s, self._ask, self._bid)
        # The targets alone link all the decisions, and are eliminated by their Schur complement.
        zero = np.zeros_like(curve_b)
        pulls = [system.solve(Sides(gains, zero, zero, zero, zero[:, 0])) for gains in self._gains]
        schur = np.diag(1 / curve_targets) + np.array([self._expect @ pull.holdings.ravel() for pull in pulls])

        def direction(share: float, centre: Array) -> Point:
            """The step that removes `share` of the residuals, and has duals = centre - curves * slacks."""
            for_bought, for_sold, for_limits, for_targets = self._split(centre)
            holdings, bought, sold, balance, budget = (share * side for side in residuals.sides)
            limits = share * residuals.limits
            holdings += (curve_limits * limits - for_limits) @ self._rows
            step = system.solve(Sides(holdings, bought + for_bought, sold + for_sold, balance, budget))
            lacking = for_targets / curve_targets - share * residuals.targets - self._expect @ step.holdings.ravel()
            prices = np.linalg.solve(schur, lacking) if pulls else lacking
            for price, pull in zip(prices, pulls, strict=True):
                step = Sides(*(part + price * more for part, more in zip(step, pull, strict=True)))
            room, surplus = limits - step.holdings @ self._rows.T, (for_targets - prices) / curve_targets
            slacks = np.concatenate([step.bought.ravel(), step.sold.ravel(), room.ravel(), surplus])
            return Point(step.holdings, slacks, centre - curves * slacks, step.balance, step.budget)

        return direction


def _largest(*arrays: Array) -> float:
    return float(np.abs(np.concatenate([array.ravel() for array in arrays])).max())


def _lengths(point: Point, step: Point, to_boundary: float) -> tuple[float, float]:
    """The longest primal and dual steps, up to 1, that go at most a share of the way to the boundary."""
    primal, dual = -float((step.slacks / point.slacks).min()), -float((step.duals / point.duals).min())
    return to_boundary / max(to_boundary, primal), to_boundary / max(to_boundary, dual)
