"""A tree whose income, interest and liabilities differ from node to node."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from scenario_gen.arrays import Array, Asset, frozen
from scenario_gen.checks import check_number, finite_array, positions
from scenario_gen.errors import InputError
from scenario_gen.paths import Paths
from scenario_gen.trees.tree import Tree


class CashFlowTree(Tree):
    """A tree with the payments that `AssetLiability` reads. Other models see only its gains.

    Like the gains, each entry belongs to the period that ends at its node, so the root's is not used.

    Attributes:
        income: (nodes, assets), the part of each gain that is paid out in cash, such as a coupon. An asset
            that pays out its whole gain is redeemed, and cannot be held at that node.
        cash_gains: (nodes,), the gross gain of cash; None leaves that to `solve`.
        liabilities: (nodes,), the money that is due, on top of the model's own liabilities.
        periods_per_year: the length of a period, which overrides what `solve` is told; None leaves it to `solve`.
    """

    def __init__(
        self,
        tree: Tree,
        *,
        income: ArrayLike | None = None,
        cash_gains: ArrayLike | None = None,
        liabilities: ArrayLike | None = None,
        periods_per_year: float | None = None,
    ) -> None:
        if not isinstance(tree, Tree):
            raise InputError(f"CashFlowTree takes a Tree, not {type(tree).__name__}. For paths, use CashFlowTree.fan.")
        super().__init__(tree.parents, tree.probabilities, tree.gains, tree.covariances, tree.assets)
        self.income: Array = _by_node("income", income, self.gains.shape, root=0)
        self.liabilities: Array = _by_node("liabilities", liabilities, (len(self),))
        if self.liabilities[0]:
            raise InputError("liabilities[0] is due at the root. Take it out of the starting wealth instead.")
        if periods_per_year is not None:
            check_number("periods_per_year", periods_per_year, above=0)
        self.periods_per_year: float | None = periods_per_year
        self.cash_gains: Array | None = None
        if cash_gains is not None:
            self.cash_gains = _by_node("cash_gains", cash_gains, (len(self),), root=1)
            if not self.cash_gains.all():
                raise InputError(f"cash_gains[{self.cash_gains.argmin()}] is 0, but gains are gross. Add 1 to rates.")
        if (self.income > self.gains).any():
            place = np.argwhere(self.income > self.gains)[0].tolist()
            raise InputError(f"income{place} is above its gain. Give gains that include the income.")

    @classmethod
    def fan(
        cls,
        paths: Paths,
        *,
        income: ArrayLike | None = None,
        cash_gains: ArrayLike | None = None,
        liabilities: ArrayLike | None = None,
        periods_per_year: float | None = None,
    ) -> "CashFlowTree":
        """Paths that share only the root, so that every decision but the first knows the rest of its path.

        `income` is shaped like the gains, and `cash_gains` and `liabilities` (paths, periods).
        """
        if not isinstance(paths, Paths):
            raise InputError(f"fan takes Paths, not {type(paths).__name__}.")
        count, periods, _ = shape = paths.gains.shape
        later = count * (periods - 1)
        parents = np.concatenate([[-1], np.zeros(count), 1 + np.arange(later)])
        probabilities = np.concatenate([[1], paths.probabilities, np.ones(later)])
        return cls(
            Tree(parents, probabilities, _along("gains", paths.gains, shape), assets=paths.assets),
            income=None if income is None else _along("income", income, shape),
            cash_gains=None if cash_gains is None else _along("cash_gains", cash_gains, shape[:2]),
            liabilities=None if liabilities is None else _along("liabilities", liabilities, shape[:2]),
            periods_per_year=periods_per_year,
        )

    def select(self, assets: Iterable[Asset]) -> "CashFlowTree":
        """The same tree for the named assets, in the order given."""
        tree = super().select(assets)
        income = self.income[:, positions(tree.assets, self.assets, "select")]
        return CashFlowTree(
            tree,
            income=income,
            cash_gains=self.cash_gains,
            liabilities=self.liabilities,
            periods_per_year=self.periods_per_year,
        )


def _shaped(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Array:
    values = finite_array(name, given)
    if values.shape != shape:
        raise InputError(f"{name} must be shaped {shape}, not {values.shape}.")
    if values.min() < 0:
        raise InputError(f"{name}{np.argwhere(values < 0)[0].tolist()} is negative. Give amounts of at least 0.")
    return values


def _by_node(name: str, given: ArrayLike | None, shape: tuple[int, ...], root: float | None = None) -> Array:
    values = np.zeros(shape) if given is None else _shaped(name, given, shape)
    if root is not None:
        values[0] = root
    return frozen(values)


def _along(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Values by path and period as values by node of a fan: the root, then one stage after another."""
    return np.concatenate([np.zeros((1, *shape[2:])), *_shaped(name, given, shape).swapaxes(0, 1)])
