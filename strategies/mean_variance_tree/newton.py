"""Newton's equations of the interior-point method, solved by one sweep up the tree and one down.

At each decision the steps in holdings w, purchases b and sales s, and in the multipliers of the holdings
equation (y) and of the budget (v), satisfy

    H w + y - mean over children of (gains * y) = rhs.holdings
    diag(curve_b) b - y + ask v                 = rhs.bought
    diag(curve_s) s + y - bid v                 = rhs.sold
    w - gains * w[parent] - b + s               = rhs.balance
    ask @ b - bid @ s                           = rhs.budget

b, s and y can be eliminated asset by asset. That leaves assets + 1 equations in (w, v), which involve the
parent only through its w. Solving them for a whole stage at once adds a term to each parent's H and
right-hand side (a Riccati recursion), so the work is linear in the number of nodes.
"""

from typing import NamedTuple

import numpy as np

from scenario_gen.arrays import Array
from strategies.mean_variance_tree.layers import Layers


class Sides(NamedTuple):
    """One array an equation above, or an unknown: w, b, s, y and v. (decisions, assets) but for the last."""

    holdings: Array
    bought: Array
    sold: Array
    balance: Array
    budget: Array


class Sweep:
    """The walks over the decisions of one tree."""

    def __init__(self, layers: Layers) -> None:
        self.gains, self.parents = layers.gains[: layers.decisions], layers.parents[: layers.decisions]
        self.probabilities = layers.probabilities[: layers.decisions]
        self.weighted_gains = self.gains * self.probabilities[:, None]
        self.inner = layers.stages[-2].start
        self._eldest = layers.eldest[: self.inner]
        # For each stage below the root: its nodes, their parents, and where each family starts (None if no
        # parent has two children).
        self.steps = [
            (stage, above, None if stage.stop - stage.start == above.stop - above.start else families)
            for above, stage in zip(layers.stages, layers.stages[1:-1], strict=False)
            for families in [layers.eldest[above] - stage.start]
        ]

    def subtract_children(self, total: Array, values: Array) -> None:
        """From each row of `total`, take the mean over the deciding children of gains * values."""
        if self.inner:
            total[: self.inner] -= np.add.reduceat(self.weighted_gains * values, self._eldest)

    def inherited(self, holdings: Array) -> Array:
        """The parents' holdings after their gains; 0 at the root."""
        inherited = self.gains * holdings[self.parents]
        inherited[0] = 0
        return inherited


class NewtonSystem:
    """The factorised equations. `hessians` is H, shaped (decisions, assets, assets)."""

    def __init__(self, sweep: Sweep, hessians: Array, curve_b: Array, curve_s: Array, ask: Array, bid: Array) -> None:
        count, assets = curve_b.shape
        self._sweep, self._spread = sweep, ask - bid
        self._give = 1 / (curve_b + curve_s)
        self._to_buy, self._to_sell = curve_s * self._give, curve_b * self._give
        self._stiffness = curve_b * self._to_buy
        self._price = bid + self._spread * self._to_buy
        # A decision's matrix is that of its trades, which links it to its parent, plus H.
        trading = np.zeros((count, assets + 1, assets + 1))
        trading.reshape(count, -1)[:, : -1 : assets + 2] = self._stiffness
        trading[:, assets, :assets] = trading[:, :assets, assets] = self._price
        trading[:, assets, assets] = -self._give @ self._spread**2
        self._inverse, self._response = trading, trading[:, :, :assets] * sweep.gains[:, None, :]
        for stage, above, families in reversed(sweep.steps):
            response = self._invert(stage, hessians[stage]) @ self._response[stage]
            self._response[stage] = response
            curvature = sweep.weighted_gains[stage, :, None] * (hessians[stage] @ response[:, :assets])
            curvature = curvature if families is None else np.add.reduceat(curvature, families)
            hessians[above] += (curvature + curvature.mT) / 2
        self._invert(slice(0, 1), hessians[:1])
        self._pull = self._response.mT * sweep.probabilities[:, None, None]

    def solve(self, rhs: Sides) -> Sides:
        both = self._give * (rhs.bought + rhs.sold)
        push = self._stiffness * rhs.balance + self._to_buy * rhs.bought - self._to_sell * rhs.sold
        reduced = np.column_stack(
            [rhs.holdings + push, rhs.budget + np.einsum("da,da->d", self._price, rhs.balance) - both @ self._spread]
        )
        self._sweep.subtract_children(reduced[:, :-1], push)
        holdings, budget = self._up_and_down(reduced)
        change = holdings - self._sweep.inherited(holdings)
        net, both = change - rhs.balance, both - self._give * self._spread * budget[:, None]
        balance = self._stiffness * change - push + self._price * budget[:, None]
        return Sides(holdings, both + self._to_buy * net, both - self._to_sell * net, balance, budget)

    def _invert(self, stage: slice, hessians: Array) -> Array:
        matrices = self._inverse[stage]
        matrices[:, :-1, :-1] += hessians
        matrices[:] = np.linalg.inv(matrices)
        return matrices

    def _up_and_down(self, reduced: Array) -> tuple[Array, Array]:
        columns, parents = reduced[:, :, None], self._sweep.parents
        for stage, above, families in reversed(self._sweep.steps):
            pull = self._pull[stage] @ columns[stage]
            columns[above, :-1] += pull if families is None else np.add.reduceat(pull, families)
        steps = self._inverse @ columns
        for stage, above, families in self._sweep.steps:
            steps[stage] += self._response[stage] @ steps[above if families is None else parents[stage], :-1]
        return np.ascontiguousarray(steps[:, :-1, 0]), steps[:, -1, 0]
