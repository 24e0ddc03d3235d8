"""An upper bound on the optimum, from any multipliers."""

import numpy as np

from scenario_gen.arrays import Array
from strategies.hedging.subproblems import Subproblems


def scenario_bounds(problems: Subproblems, holdings: Array, multipliers: Array, prices: Array) -> Array:
    """(scenarios,): at least the most that each scenario can reach alone, after paying its multipliers.

    Multipliers that average to zero at every node cost a non-anticipative policy nothing, so the mean of these
    bounds the optimum. No solver is trusted: the concave utility is raised to its tangent at `holdings`, the
    limits are priced at `prices`, and the linear problem that remains is solved backwards, one unit of money at a time.
    """
    wealth = problems.wealth(holdings)
    slope = problems.utility.derivatives(wealth)[0]
    charges = prices[..., 1:] @ problems.rows[:, :, 1:]
    constant = problems.utility(wealth) - slope * wealth + (prices * problems.room).sum(axis=2)
    worth = np.zeros_like(holdings[0])
    for stage in reversed(range(len(holdings))):
        price, proceeds = problems.rows[1, stage, 0], -problems.rows[2, stage, 0]
        kept = problems.gains[stage] * (slope[stage, :, None] + worth) - multipliers[stage] - charges[0, stage]
        money = ((kept - charges[1, stage]) / price).max(axis=1, initial=0, keepdims=True)
        worth = np.maximum(kept, money * proceeds - charges[2, stage])
    if problems.start.min() >= 0:
        return constant.sum(axis=0) + worth @ problems.start
    # A debt must be bought back. Money may then be dearer: as dear as it is in any position that is sold to raise it.
    money = np.maximum(money, (kept + charges[2, 0]) / proceeds).T[..., None]
    owned, owed = np.maximum(kept, money * proceeds - charges[2, 0]), money * price + charges[1, 0]
    return constant.sum(axis=0) + (np.where(problems.start < 0, owed, owned) @ problems.start).min(axis=0)
