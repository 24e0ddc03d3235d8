"""A tree unrolled into its scenarios, and the averages that tie them together again."""

import numpy as np
from scipy import sparse

from scenario_gen.arrays import Array, Indices
from scenario_gen.trees.tree import Tree


class Unrolled:
    """Arrays by scenario are shaped (periods, scenarios, ...), and arrays by decision (decisions, ...).

    A position is an asset or cash, which comes last.

    Attributes:
        decisions: (decisions,), the nodes that have children, the root first.
        places: (periods, scenarios), the decision that a scenario meets at each stage.
        gains: (periods, scenarios, positions), over the period after that decision.
        conditional: (periods, scenarios), the scenario's probability given that decision's node.
        shared: (decisions,), whether several scenarios pass through the node.
    """

    def __init__(self, tree: Tree, cash_gain: float) -> None:
        self.tree = tree
        self.node_gains: Array = np.column_stack([tree.gains, np.full(len(tree), cash_gain)])
        self.decisions: Indices = np.unique(tree.parents[1:])
        routes = np.ascontiguousarray(tree.routes.T)
        self.places: Indices = np.searchsorted(self.decisions, routes[:-1])
        self.gains: Array = self.node_gains[routes[1:]]
        self.conditional: Array = tree.probabilities[routes[:0:-1]].cumprod(axis=0)[::-1]
        self.shared = np.bincount(self.places.ravel()) > 1
        self._mean = sparse.csr_array((self.conditional.ravel(), (self.places.ravel(), np.arange(self.places.size))))

    def average(self, values: Array) -> Array:
        """By decision: the mean over the scenarios through its node, by conditional probability."""
        return self._mean @ values.reshape(self.places.size, *values.shape[2:])
