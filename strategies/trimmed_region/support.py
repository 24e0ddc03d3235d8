"""The one thing that needs computing about a region: its lowest point in a direction."""

from functools import cached_property

import numpy as np

from scenario_gen.arrays import Array
from strategies.trimmed_region.weighting import Weighting


class Support:
    """The region of `points` (scenarios, assets): the hull of their weighted means, taken in every order.

    The weights fall from first to last, so the mean that is lowest in a direction takes the points in their
    order along it. One sort therefore stands in for the region's facets, which are far too many to list.
    """

    def __init__(self, points: Array, probabilities: Array, weighting: Weighting) -> None:
        self.points, self.probabilities, self.weighting = points, probabilities, weighting

    @cached_property
    def _common_weights(self) -> Array | None:
        """With equal probabilities, the weights are the same in every order."""
        return None if np.ptp(self.probabilities) else self.weighting.weights(self.probabilities)

    def weights(self, outcomes: Array) -> Array:
        """The weight that each outcome has by its rank, for one row of `outcomes` or for each of several."""
        order, common = outcomes.argsort(), self._common_weights
        ranked = self.weighting.weights(self.probabilities[order]) if common is None else common
        weights, rows = np.empty(order.shape), np.arange(len(order))[:, None]
        weights[(rows, order) if order.ndim == 2 else order] = ranked
        return weights

    def lowest(self, directions: Array) -> Array:
        """The region's point with the least `direction @ point`, for one direction or for each row of several."""
        return self.weights(directions @ self.points.T) @ self.points

    def risk(self, outcomes: Array) -> float:
        """Minus the weighted mean of `outcomes` (scenarios,)."""
        return -float(self.weights(outcomes) @ outcomes)
