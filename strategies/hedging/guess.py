"""A first guess, which sets the scale of everything that progressive hedging has to choose."""

from typing import NamedTuple

import numpy as np

from scenario_gen.arrays import Array
from strategies.hedging.subproblems import Subproblems

_INVESTED = (0.9, 0.6, 0.3, 0.1, 0.03, 0.01)


class Guess(NamedTuple):
    """Both are shaped (periods, scenarios, positions).

    Attributes:
        holdings: equal weights beside a fixed share of cash, without costs.
        values: what one more unit of each holding would add to its scenario's utility.
    """

    holdings: Array
    values: Array


def first_guess(problems: Subproblems, probabilities: Array) -> Guess:
    """The best of a few fixed mixes. Cash that the limits forbid would understate an averse investor's values."""
    assets = len(problems.start) - 1

    def following(mix: Array) -> Array:
        growth = problems.gains @ mix
        return (growth.cumprod(axis=0) / growth)[..., None] * mix

    def expected_utility(mix: Array) -> float:
        return float(problems.utility(problems.argument(following(mix))[0]).sum(axis=0) @ probabilities)

    shares = np.maximum(_INVESTED, min(problems.least_invested, 0.99))
    mix = max((np.append(np.full(assets, share / assets), 1 - share) for share in shares), key=expected_utility)
    holdings = following(mix)
    values = problems.gains * problems.marginal_utility(holdings)[..., None]
    for stage in reversed(range(len(values) - 1)):
        values[stage] += problems.gains[stage] * (values[stage + 1] @ mix)[:, None]
    return Guess(holdings, values)
