"""Several distributions on one set of scenarios, so that a model keeps one feasible set under all of them."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from scenario_gen.arrays import Array
from scenario_gen.errors import InputError
from scenario_gen.generator import Scenarios
from scenario_gen.paths import Paths
from scenario_gen.trees.tree import Tree
from strategies.analysis.subject import Subject, refusal


class Pool(NamedTuple):
    """All the scenarios, and (distributions, scenarios): each distribution's probabilities for them."""

    scenarios: Scenarios
    probabilities: Array

    def under(self, probabilities: Array) -> Scenarios:
        if isinstance(self.scenarios, Paths):
            return Paths(self.scenarios.gains, probabilities, self.scenarios.assets)
        return _reweighted(self.scenarios, probabilities)


def pool(subject: Subject, distributions: Sequence[Scenarios], method: str) -> Pool:
    first = distributions[0]
    for each in distributions:
        if not isinstance(each, Paths | Tree):
            raise InputError(
                f"{method} takes Paths or a Tree, not {type(each).__name__}. Use Paths(gains, assets=...)."
            )
        if set(each.assets) != set(first.assets) or each.periods != first.periods:
            raise InputError(
                f"{method} needs the same periods and the same assets, by name, in {first!r} and in {each!r}."
            )
    aligned = [each if each.assets == first.assets else each.select(first.assets) for each in distributions]
    if not subject.on_trees:
        paths = [each.to_paths() for each in aligned]
        gains = np.concatenate([each.gains for each in paths])
        return Pool(Paths(gains, assets=first.assets), block_diag(*(each.probabilities for each in paths)))
    trees = [each for each in aligned if isinstance(each, Tree)]
    if len(trees) < len(aligned):
        reason = (
            "on a path of its own it would know the future. Give trees: the same tree with other probabilities, or"
            " one from with_views or Tree.from_paths"
        )
        raise refusal(f"{method} on paths", subject.model, reason)
    return _joined(trees)


def _joined(trees: list[Tree]) -> Pool:
    """A tree shares the first one's nodes while its shape and its gains are the same, and then branches off."""
    first = trees[0]
    parents, gains, leaves = [first.parents], [first.gains], [first.leaves]
    for tree in trees[1:]:
        own = np.arange(len(tree)) > 0
        if np.array_equal(tree.parents, first.parents):
            own[tree.routes] = np.logical_or.accumulate((tree.gains != first.gains).any(axis=1)[tree.routes], axis=1)
        place = np.where(own, sum(map(len, parents)) + own.cumsum() - 1, np.arange(len(tree)))
        parents.append(place[tree.parents[own]])
        gains.append(tree.gains[own])
        leaves.append(place[tree.leaves])
    joined, every_parent = first, np.concatenate(parents)
    grows = len(every_parent) > len(first)
    if not all(type(tree) is Tree if grows else _same_cash_flows(first, tree) for tree in trees):
        raise InputError("Trees with cash flows of their own may differ only in their probabilities.")
    if grows:
        joined = Tree(every_parent, _even(every_parent), np.concatenate(gains), assets=first.assets)
    probabilities = np.zeros((len(trees), len(joined.leaves)))
    for row, tree, nodes in zip(probabilities, trees, leaves, strict=True):
        row[joined.leaves.searchsorted(nodes)] = tree.reach[tree.leaves]
    return Pool(joined, probabilities)


def _same_cash_flows(one: Tree, other: Tree) -> bool:
    names = ("income", "cash_gains", "liabilities")
    return all(np.array_equal(getattr(one, name, 0), getattr(other, name, 0)) for name in names)


def _even(parents: np.ndarray) -> Array:
    return np.append(1.0, 1 / np.bincount(parents[1:])[parents[1:]])


def _reweighted(tree: Tree, probabilities: Array) -> Tree:
    """The same tree, of the same class, with these probabilities for its leaves."""
    reach = np.bincount(tree.routes.ravel(), probabilities.repeat(tree.periods + 1), len(tree))
    above = reach[np.maximum(tree.parents, 0)]
    changed = copy.copy(tree)
    changed.probabilities = np.divide(reach, above, out=_even(tree.parents), where=above > 0)
    vars(changed).pop("reach", None)
    return changed
