"""Pictures of a scenario tree, and of the mean-variance frontier on one."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from backtest.engine.per_asset import spread
from reports.drawing.scales import number_axis, percent_axis
from reports.drawing.stacking import stack_weights
from reports.drawing.style import INK, MUTED, add_legend, colour, new_figure, shorten, styled
from scenario_gen.errors import InputError
from scenario_gen.trees.tree import Tree
from strategies.mean_variance_tree import MeanVarianceFrontier

_MOST_VECTOR_NODES = 1500


@styled
def plot_tree(tree: Tree, *, weights: Any = None) -> Figure:
    """The value at every node of a portfolio that is bought at the root and held. Likelier branches are heavier.

    Args:
        weights: the portfolio, by asset, such as {"SPY": 1} or `plan.weights`. Equal by default.
    """
    if not isinstance(tree, Tree):
        raise InputError(f"plot_tree takes a Tree, not {type(tree).__name__}. Cluster paths with Tree.from_paths.")
    held = spread(1 / len(tree.assets) if weights is None else weights, tree.assets, "weights")
    returns = np.empty(len(tree))
    returns[tree.routes] = (tree.gains[tree.routes].cumprod(axis=1) - 1) @ held
    points, weight = np.column_stack([tree.stages, returns]), np.sqrt(tree.reach)
    look: dict[str, Any] = {"color": colour(0), "rasterized": len(tree) > _MOST_VECTOR_NODES}
    figure, axes = new_figure(height=3.4)
    branches = np.stack([points[tree.parents[1:]], points[1:]], axis=1)
    axes.add_collection(LineCollection(list(branches), linewidths=0.15 + 4 * weight[1:], alpha=0.45, **look))
    axes.scatter(*points.T, s=1 + 45 * weight, linewidths=0, label="Node, sized by probability", zorder=2, **look)
    axes.plot(np.bincount(tree.stages, tree.reach * returns), color=INK, linestyle="--", label="Mean")
    axes.set_xlabel("Stage")
    axes.set_ylabel(f"Return since the root: {_portfolio_name(tree, held)}")
    axes.grid(False, axis="x")
    number_axis(axes.xaxis, integer=True)
    percent_axis(axes.yaxis)
    add_legend(figure)
    return figure


@styled
def plot_tree_frontier(frontier: MeanVarianceFrontier) -> Figure:
    """Expected final wealth over the benchmark's against its deviation, and the first decision at each risk level."""
    if not isinstance(frontier, MeanVarianceFrontier):
        raise InputError(f"plot_tree_frontier takes MeanVarianceTree().frontier(tree), not {type(frontier).__name__}.")
    table = frontier.table
    points = np.column_stack([np.sqrt(table["active_variance"]), table["active_wealth"]])
    figure, (curve, mix) = new_figure(1, 2, height=3.0)
    curve.plot(*points.T, color=INK, marker="o", markersize=3)
    for row in np.unique(np.linspace(0, len(table) - 1, 5).round().astype(int))[1:]:
        label = f"{table.index[row]:.0%}"
        curve.annotate(label, points[row], (-4, 3), textcoords="offset points", ha="right", color=MUTED, fontsize=8)
    curve.set(
        title="Frontier, by risk level", xlabel="Deviation of final active wealth", ylabel="Expected active wealth"
    )
    curve.margins(0.07)
    legend = stack_weights(mix, frontier.weights)
    mix.set(title="First decision", xlabel="Risk level", xlim=(0, 1))
    for axis in (curve.xaxis, curve.yaxis, mix.xaxis):
        percent_axis(axis)
    add_legend(figure, *legend)
    return figure


def _portfolio_name(tree: Tree, held: np.ndarray) -> str:
    if np.count_nonzero(held) == 1 and held.max() == 1:
        return shorten(tree.assets[int(held.argmax())], 20)
    return "equal weights" if np.ptp(held) == 0 else "given weights"
