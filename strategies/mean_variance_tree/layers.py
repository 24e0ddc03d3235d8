"""A tree's nodes in an order that lets whole stages be worked on at once."""

from itertools import pairwise

import numpy as np

from scenario_gen.arrays import Array, Indices
from scenario_gen.trees.tree import Tree


class Layers:
    """Nodes stage by stage with siblings together, so that the decisions come first and the leaves last.

    Attributes:
        nodes: (nodes,), the tree's number for each.
        parents: (nodes,), positions in this order; 0 for the root.
        stages: the positions of each stage, from the root's to the leaves'.
        decisions: how many nodes have children.
        eldest: (decisions,), the position of each one's first child.
        probabilities, reach, gains, covariances: the tree's, in this order.
    """

    def __init__(self, tree: Tree) -> None:
        routes = tree.routes[np.lexsort(tree.routes.T[::-1])].T
        is_new = np.diff(routes, axis=1, prepend=-1) != 0
        self.nodes: Indices = routes[is_new]
        self.parents: Indices = np.argsort(self.nodes)[np.maximum(tree.parents[self.nodes], 0)]
        self.stages = [slice(*ends) for ends in pairwise([0, *is_new.sum(axis=1).cumsum().tolist()])]
        self.decisions: int = self.stages[-1].start
        self.eldest: Indices = 1 + np.searchsorted(self.parents[1:], np.arange(self.decisions))
        self.probabilities, self.reach = tree.probabilities[self.nodes], tree.reach[self.nodes]
        self.gains = tree.gains[self.nodes]
        within = tree.covariances
        self.covariances = within[self.nodes] if within is not None and within.ndim == 3 else within

    def expect(self, values: Array) -> Array:
        """For each decision, the mean over its children of `values` (one row a node)."""
        return np.add.reduceat((values.T * self.probabilities).T, self.eldest)

    def by_stage(self, values: Array) -> Array:
        """(periods,): the mean of `values` (one a decision) over the decisions of each stage."""
        return np.add.reduceat(values * self.reach[: self.decisions], [stage.start for stage in self.stages[:-1]])

    def grown(self, holdings: Array) -> Array:
        """(decisions, assets): what the root's `holdings` become if they are never traded."""
        grown = self.gains[: self.decisions] * 1.0
        grown[0] = holdings
        for stage in self.stages[1:-1]:
            grown[stage] *= grown[self.parents[stage]]
        return grown
